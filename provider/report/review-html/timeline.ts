// The timeline of expiries. Its periods are fixed, so that no date in the past or far ahead can stretch the scale.
import type { ReviewedCertificate } from "../../../schema/review.js";
import { html, type Content, type Markup } from "./markup.js";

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

/** It is a table that is drawn as a timeline, so a screen reader can read it too. */
export function timeline(certificates: ReviewedCertificate[], now: Date): Markup {
  const periods = periodsFrom(now);
  const periodOf = ({ expires, daysLeft }: ReviewedCertificate): Period | undefined =>
    daysLeft < 0 ? periods[0] : (periods.find(({ end }) => Date.parse(expires) < end) ?? periods.at(-1));
  const rows = lanes.map(({ label, style, holds }) => {
    const expiries = certificates.filter(holds).map(periodOf);
    const cells = periods.map((period) => {
      const count = expiries.filter((expiry) => expiry === period).length;
      return html`<td class="${period.style}">${count > 0 && html`<span class="mark">${count}</span>`}</td>`;
    });
    return (
      expiries.length > 0 &&
      html`<tr class="${style}">
        <th scope="row">${label}</th>
        ${cells}
      </tr>`
    );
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
