// The certificates that access depends on, by their date of expiry.
import { uniq } from "es-toolkit";
import type { Review, ReviewedCertificate } from "../../../schema/review.js";
import { groupBy } from "../groups.js";
import {
  bulletList,
  html,
  isolated,
  lines,
  nameList,
  tableHead,
  unknownNotice,
  type Content,
  type Markup,
} from "./markup.js";

const useTitles: Record<ReviewedCertificate["use"], string> = {
  controller: "Controller",
  ca: "Trusted CA",
  "identity-provider": "Identity provider",
};

export function certificatesSection({ certificates, certificatesUnknown, time, arrays }: Review): Markup {
  const gaps = groupBy(certificatesUnknown, ({ reason }) => reason).map(
    (group) => html`${lines(group[0].reason)} ${nameList(group.map(({ array }) => array))}`,
  );
  return html`<section id="certificates">
    <h2>Certificates</h2>
    <p>
      Each of an array's <i>controllers</i> proves itself with a certificate. The array checks directory and log servers
      against its <i>trusted CAs</i> (certificate authorities), and SAML logins against the certificate of the
      <i>identity provider</i>. A certificate is <i>due</i> for renewal in its last 30 days, or, if it is a controller's
      and short-lived, in the last third of its life.
    </p>
    ${supportNotice(certificates)} ${unknownNotice("Certificates may be missing from this list", gaps)}
    ${
      certificates.length === 0
        ? html`<p>No certificate was read.</p>`
        : html`${timeline(certificates, new Date(time))}
            <table class="certificates">
              <caption>
                Every certificate, the first to expire first
              </caption>
              ${tableHead("Expires (UTC)", "Use", "Certificate", "Where")}
              <tbody>
                ${certificates.map((certificate) => certificateRow(certificate, arrays.length))}
              </tbody>
            </table>`
    }
  </section>`;
}

/** Warns of the certificates that an administrator cannot renew alone. */
export function supportNotice(certificates: ReviewedCertificate[]): Content {
  const items = certificates
    .filter(({ needsSupport }) => needsSupport)
    .map((certificate) => {
      const verb = certificate.daysLeft < 0 ? "expired" : "expires";
      return html`${isolated(certificate.subject)} ${verb} on ${expiryDay(certificate)}, ${timeLeft(certificate)}.`;
    });
  if (items.length === 0) return undefined;
  return html`<div class="notice support">
    <b
      ><span aria-hidden="true">◆</span> Only NetApp Support can replace an identity provider's certificate while SAML
      is enabled</b
    >
    ${bulletList(items)}
  </div>`;
}

function certificateRow(certificate: ReviewedCertificate, arrayCount: number): Markup {
  const { use, subject, issuer, sha256, daysLeft, due, places, needsSupport } = certificate;
  const where = groupBy(places, ({ name }) => name).map((group) => {
    const arrays = uniq(group.map(({ array }) => array));
    return html`<div class="place">
      ${arrays.length === arrayCount && arrayCount > 1 ? `All ${arrayCount} arrays` : nameList(arrays)}
      <small>${isolated(group[0].name)}</small>
    </div>`;
  });
  return html`<tr class="${needsSupport && "support"}">
    <th scope="row">
      ${expiryDay(certificate)}
      <small class="${due && "urgent"}"
        >${daysLeft < 0 ? "Expired " : due && "Due: expires "}${timeLeft(certificate)}</small
      >
    </th>
    <td>${useTitles[use]} ${needsSupport && html`<b><span aria-hidden="true">◆</span> Needs NetApp Support</b>`}</td>
    <td>
      ${isolated(subject)} <small>Issuer: ${isolated(issuer)}</small>
      ${sha256 !== undefined && html`<small>SHA-256: <code>${sha256}</code></small>`}
    </td>
    <td>${where}</td>
  </tr>`;
}

function expiryDay({ expires }: ReviewedCertificate): string {
  return expires.replace(/T\d\d:.*Z$/, "");
}

function timeLeft({ daysLeft }: ReviewedCertificate): string {
  if (daysLeft === 0) return "within a day";
  const days = `${Math.abs(daysLeft).toLocaleString("en")} ${Math.abs(daysLeft) === 1 ? "day" : "days"}`;
  return daysLeft < 0 ? `${days} ago` : `in ${days}`;
}

const monthsShown = 12;

interface Period {
  label: Content;
  /** It holds what expires before this time and is in no earlier period. */
  end: number;
  style: "past" | "month" | "years";
}

const lanes: { label: string; style: string; holds: (certificate: ReviewedCertificate) => boolean }[] = [
  { label: "Identity provider, SAML enabled", style: "support", holds: ({ needsSupport }) => needsSupport },
  {
    label: "Identity provider",
    style: "",
    holds: ({ use, needsSupport }) => use === "identity-provider" && !needsSupport,
  },
  { label: "Controllers", style: "", holds: ({ use }) => use === "controller" },
  { label: "Trusted CAs", style: "", holds: ({ use }) => use === "ca" },
];

/** A table that is drawn as a timeline of expiries, so that a screen reader can read it too. */
function timeline(certificates: ReviewedCertificate[], now: Date): Markup {
  const periods = periodsFrom(now);
  const findPeriod = ({ expires, daysLeft }: ReviewedCertificate): Period | undefined =>
    daysLeft < 0 ? periods[0] : (periods.find(({ end }) => Date.parse(expires) < end) ?? periods.at(-1));
  const rows = lanes.map(({ label, style, holds }) => {
    const expiries = certificates.filter(holds).map(findPeriod);
    const cells = periods.map((period) => {
      const count = expiries.filter((expiry) => expiry === period).length;
      return html`<td class="${period.style}">${count > 0 && html`<span class="mark">${count}</span>`}</td>`;
    });
    if (expiries.length === 0) return undefined;
    return html`<tr class="${style}">
      <th scope="row">${label}</th>
      ${cells}
    </tr>`;
  });
  return html`<div class="scrolls" role="region" aria-label="Timeline of expiries" tabindex="0">
    <table class="timeline">
      <caption>
        How many certificates expire when
      </caption>
      <thead>
        <tr>
          <td></td>
          ${periods.map(({ label, style }) => html`<th scope="col" class="${style}">${label}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows}
      </tbody>
    </table>
  </div>`;
}

/** The periods are fixed, so that no date in the past or far ahead can stretch the scale. */
function periodsFrom(now: Date): Period[] {
  const startOfMonth = (ahead: number): number => Date.UTC(now.getUTCFullYear(), now.getUTCMonth() + ahead);
  const months = Array.from({ length: monthsShown }, (_, ahead): Period => {
    const start = new Date(startOfMonth(ahead));
    const name = start.toLocaleString("en", { month: "short", timeZone: "UTC" });
    const showsYear = ahead === 0 || start.getUTCMonth() === 0;
    const label = html`${showsYear && html`<b>${start.getUTCFullYear()}</b> `}${name}`;
    return { label, end: startOfMonth(ahead + 1), style: "month" };
  });
  const nextYear = new Date(startOfMonth(monthsShown)).getUTCFullYear();
  const restOfYear = now.getUTCMonth() === 0 ? "" : "Rest of ";
  return [
    { label: "Expired", end: now.getTime(), style: "past" },
    ...months,
    { label: `${restOfYear}${nextYear}`, end: Date.UTC(nextYear + 1, 0), style: "years" },
    { label: nextYear + 1, end: Date.UTC(nextYear + 2, 0), style: "years" },
    { label: "Later", end: Infinity, style: "years" },
  ];
}
