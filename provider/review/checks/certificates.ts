// The checks of who signed the controllers' certificates, and of when any certificate expires.
import type { Access } from "../../../schema/access.js";
import { isDueForRenewal, type FoundCertificate } from "../certificates.js";
import type { Facts } from "../facts.js";
import {
  allOf,
  failed,
  passed,
  unknown,
  unread,
  unseenControllers,
  type CheckContext,
  type Judgement,
} from "../judgement.js";

export const leastDaysLeft = 30;

const adviceOnRenewal =
  "Have your CA sign a certificate for each controller that the lines name, and let `tls` trust that CA. See docs/certificates.md.";

export function checkCaSigned(facts: Facts, { name }: CheckContext): Judgement {
  return judgeIssuers(facts, name, passed);
}

/** This never passes, since we do not know which CAs the user's organisation has approved. */
export function checkApprovedCa(facts: Facts, { name }: CheckContext): Judgement {
  return judgeIssuers(facts, name, (seen) => unknown(seen, "Compare the issuer with your list of approved CAs."));
}

function judgeIssuers(facts: Facts, name: string, ifSignedByCa: (seen: string) => Judgement): Judgement {
  const served = servedCertificates(facts);
  const selfSigned = served.filter((certificate) => certificate.selfSigned);
  const remedy = { fix: linesFor(selfSigned, name), advice: adviceOnRenewal };
  return allOf([
    ...served.map((certificate) =>
      certificate.selfSigned
        ? failed(`${nameCertificate(certificate)} is self-signed.`, remedy)
        : ifSignedByCa(`${nameCertificate(certificate)} is from ${certificate.issuer}.`),
    ),
    ...unreadControllers(facts),
  ]);
}

export function checkExpiry(facts: Facts, { name, now }: CheckContext): Judgement {
  const { found, unknown: gaps } = facts.certificates;
  const byExpiry = found.toSorted((a, b) => a.expires.getTime() - b.expires.getTime());
  const due = byExpiry.filter((certificate) => isDueForRenewal(certificate, now));
  const dueOnControllers = due.filter(({ use }) => use === "controller");
  const describe = (certificate: FoundCertificate): string =>
    `${nameCertificate(certificate)} ${certificate.expires < now ? "expired" : "expires"} on ${certificate.expires.toISOString().slice(0, 10)}.`;
  const [first] = byExpiry;
  return allOf([
    ...due.map((each) => failed(describe(each), { fix: linesFor(dueOnControllers, name), advice: adviceOn(each) })),
    ...(first && due.length === 0 ? [passed(`${describe(first)} No other that was read expires earlier.`)] : []),
    ...unreadControllers(facts),
    ...gaps.filter(({ use }) => use !== "controller").map(unread),
  ]);
}

function servedCertificates({ certificates }: Facts): FoundCertificate[] {
  return certificates.found.filter(({ use }) => use === "controller");
}

function unreadControllers(facts: Facts): Judgement[] {
  const gaps = facts.certificates.unknown.filter(({ use }) => use === "controller");
  if (gaps.length > 0) return gaps.map(unread);
  const seen = new Set(servedCertificates(facts).map(({ place }) => place)).size;
  return unseenControllers(facts, seen, "List the address of each controller under `controllers`.");
}

function nameCertificate({ use, place, subject }: FoundCertificate): string {
  if (use === "ca") return `The CA "${subject}" (${place})`;
  return use === "controller" ? `The certificate of ${place}` : `A certificate of the identity provider ${place}`;
}

function adviceOn({ use, needsSupport }: FoundCertificate): string {
  if (use === "controller") return adviceOnRenewal;
  if (use === "ca")
    return "Put the CA's successor wherever the old one is trusted, such as `trustedCertificates`, and only then remove the old one.";
  return needsSupport
    ? "SAML is enabled, so only NetApp Support can replace the identity provider's certificate. Call them in time."
    : "Declare the identity provider's new metadata under `saml.identityProvider`.";
}

function linesFor(served: FoundCertificate[], name: string): Access | undefined {
  const entries = served.flatMap(({ controller }) => {
    const stem = `${name.replace(/[^\w-]+/g, "-")}-${controller}`;
    const files = { certificate: { file: `${stem}.pem` }, privateKey: { file: `${stem}.key` } };
    return controller ? [[controller, files] as const] : [];
  });
  return entries.length > 0 ? { serverCertificates: Object.fromEntries(entries) } : undefined;
}
