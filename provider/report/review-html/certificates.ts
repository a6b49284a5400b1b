// The certificates that access depends on, by their date of expiry.
import type { Review, ReviewedCertificate } from "../../../schema/review.js";
import { groupBy } from "../groups.js";
import { html, isolated, lines, nameList, tableHead, type Content, type Markup } from "./markup.js";
import { labelledSign } from "./statuses.js";
import { timeline } from "./timeline.js";

export const daysThatAreSoon = 30;

const useTitles: Record<ReviewedCertificate["use"], string> = {
  controller: "Controller",
  ca: "Trusted CA",
  "identity-provider": "Identity provider",
};

export function certificatesSection({ certificates, certificatesUnknown, time, arrays }: Review): Markup {
  const gaps = groupBy(certificatesUnknown, ({ reason }) => reason).map(
    (group) => html`<li>${lines(group[0].reason)} ${nameList(group.map(({ array }) => array))}</li>`,
  );
  return html`<section id="certificates">
    <h2>Certificates</h2>
    <p>
      Each of an array's <i>controllers</i> proves itself with a certificate. The array checks directory and log servers
      against its <i>trusted CAs</i> (certificate authorities), and SAML logins against the certificate of the
      <i>identity provider</i>.
    </p>
    ${supportNotice(certificates)}
    ${
      gaps.length > 0 &&
      html`<div class="notice unknown">
        <b>${labelledSign("unknown", "Certificates may be missing from this list")}</b>
        <ul>
          ${gaps}
        </ul>
      </div>`
    }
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
      return html`<li>
        ${isolated(certificate.subject)} ${verb} on ${dayOf(certificate)}, ${timeLeft(certificate)}.
      </li>`;
    });
  if (items.length === 0) return undefined;
  return html`<div class="notice support">
    <b
      ><span aria-hidden="true">◆</span> Only NetApp Support can replace an identity provider's certificate while SAML
      is enabled</b
    >
    <ul>
      ${items}
    </ul>
  </div>`;
}

function certificateRow(certificate: ReviewedCertificate, arrayCount: number): Markup {
  const { use, subject, issuer, sha256, daysLeft, places, needsSupport } = certificate;
  const isUrgent = daysLeft < daysThatAreSoon;
  const where = groupBy(places, ({ name }) => name).map((group) => {
    const arrays = [...new Set(group.map(({ array }) => array))];
    return html`<div class="place">
      ${arrays.length === arrayCount && arrayCount > 1 ? `All ${arrayCount} arrays` : nameList(arrays)}
      <small>${isolated(group[0].name)}</small>
    </div>`;
  });
  return html`<tr class="${needsSupport && "support"}">
    <th scope="row">
      ${dayOf(certificate)}
      <small class="${isUrgent && "urgent"}">${daysLeft < 0 && "Expired "}${timeLeft(certificate)}</small>
    </th>
    <td>${useTitles[use]} ${needsSupport && html`<b><span aria-hidden="true">◆</span> Needs NetApp Support</b>`}</td>
    <td>
      ${isolated(subject)} <small>Issuer: ${isolated(issuer)}</small>
      ${sha256 !== undefined && html`<small>SHA-256: <code>${sha256}</code></small>`}
    </td>
    <td>${where}</td>
  </tr>`;
}

function dayOf({ expires }: ReviewedCertificate): string {
  return expires.replace(/T\d\d:.*Z$/, "");
}

function timeLeft({ daysLeft }: ReviewedCertificate): string {
  if (daysLeft === 0) return "within a day";
  const days = `${Math.abs(daysLeft).toLocaleString("en")} ${Math.abs(daysLeft) === 1 ? "day" : "days"}`;
  return daysLeft < 0 ? `${days} ago` : `in ${days}`;
}
