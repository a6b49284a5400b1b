// Finds every certificate that access to one array depends on: the controllers' own, the CAs, and the identity provider's.
import { X509Certificate } from "node:crypto";
import type { DesiredArray } from "../../schema/desired.js";
import type { Failure } from "../../schema/report.js";
import { staleDataWarning, type ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { system } from "../api/paths.js";
import { memoise } from "../formats/cache.js";
import { readInstalledCertificates, readSigningCertificates } from "../resources/stored-certificates.js";
import { foundAt, joinCertificates, type ArrayCertificates, type CertificateUse } from "./certificate-list.js";
import { readServedCertificates } from "./controller-certificates.js";

export type { ArrayCertificates };

type Part = Partial<ArrayCertificates>;

/** The arrays of a fleet share their identity provider, and parsing its certificate is slow. */
const parse = memoise((pem) => new X509Certificate(pem));

/** After a `loginFailure` it only shakes hands with the controllers, so that it costs no further failed login. */
export async function readArrayCertificates(
  array: ArrayClient,
  { connection }: DesiredArray,
  loginFailure?: Failure,
): Promise<ArrayCertificates> {
  if (loginFailure) {
    const reason = `The array could not be read: ${loginFailure.message}`;
    const isWorthTrying = loginFailure.code !== "unreachable" && loginFailure.code !== "interrupted";
    const served = isWorthTrying ? await readServedCertificates(array, connection.tls?.ca) : undefined;
    const unread: CertificateUse[] = ["ca", "identity-provider"];
    // Without a login, nothing tells whether the array has a controller that the document does not list.
    if (served?.controllersAsked !== 2) unread.push("controller");
    return withDatesOnly([served ?? {}, { unknown: unread.map((use) => ({ use, reason, isError: true })) }]);
  }
  const [served, installed, signing] = await Promise.all([
    readServedCertificates(array, connection.tls?.ca),
    orUnknown("ca", "The trusted certificates", installedCas(array)),
    orUnknown("identity-provider", "The identity provider's certificates", signingCertificates(array)),
  ]);
  const unlisted =
    served.controllersAsked === 2
      ? {}
      : await orUnknown("controller", "The list of controllers", secondController(array));
  const stale: Part = { unknown: array.sawStaleData ? [{ use: "ca", reason: staleDataWarning, isError: false }] : [] };
  return withDatesOnly([served, unlisted, installed, signing, stale]);
}

async function installedCas(array: ArrayClient): Promise<Part> {
  const installed = await readInstalledCertificates(array);
  return {
    found: installed.map(({ alias, ...listed }) => ({ use: "ca", place: alias, ...listed, needsSupport: false })),
  };
}

async function signingCertificates(array: ArrayClient): Promise<Part> {
  const use = "identity-provider";
  const saml = await readSigningCertificates(array).catch(async (error: unknown) => {
    // Firmware without SAML has no identity provider.
    if (!hasCode(error, "unsupported") || (await array.connect()).samlEnabled) throw error;
  });
  if (!saml) return {};
  const parts = saml.identityProviders.map(({ entityId, certificates, hasUnreadable }): Part => {
    const isIncomplete = hasUnreadable || (saml.samlEnabled && certificates.length === 0);
    const reason = `The array gives a signing certificate of the identity provider ${entityId} in no form that can be read. Look it up at the identity provider.`;
    return {
      found: certificates.map(({ pem }) => ({ ...foundAt(use, entityId, parse(pem)), needsSupport: saml.samlEnabled })),
      unknown: isIncomplete ? [{ use, reason, isError: false }] : [],
    };
  });
  return joinCertificates(parts);
}

/** Says so if the document leads to one controller, and the array has two. */
async function secondController(array: ArrayClient): Promise<Part> {
  if ((await array.get(`${system}/controllers`)).list().length < 2) return {};
  const reason =
    "The array has a second controller, to which the document does not lead. Add its address to `controllers`.";
  return { unknown: [{ use: "controller", reason, isError: false }] };
}

async function orUnknown(use: CertificateUse, title: string, reading: Promise<Part>): Promise<Part> {
  try {
    return await reading;
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    const reason = `${title} could not be read: ${error.message}`;
    return { unknown: [{ use, reason, isError: error.code !== "unsupported" }] };
  }
}

/** Joins the parts. A certificate whose expiry cannot be read counts as unknown. */
function withDatesOnly(parts: Part[]): ArrayCertificates {
  const { found, unknown } = joinCertificates(parts);
  const dated = found.filter(({ expires }) => !Number.isNaN(expires.getTime()));
  const undated = found
    .filter((certificate) => !dated.includes(certificate))
    .map(({ use, place }) => ({
      use,
      reason: `The certificate at ${place} has no expiry date that can be read.`,
      isError: false,
    }));
  return { found: dated, unknown: [...unknown, ...undated] };
}
