// The HTML format of `review`: one file for an auditor, which needs no network, no server and no script.
import { createHash } from "node:crypto";
import type { Review, ReviewedArray } from "../../../schema/review.js";
import { counted } from "../../formats/words.js";
import { certificatesSection } from "./certificates.js";
import { html, isolated, styleElement, type Markup } from "./markup.js";
import { peopleSection } from "./people.js";
import { gridSection, numberRules, rulesSection } from "./rules.js";
import { styleSheet } from "./style-sheet.js";
import { sinceSection, summarySection } from "./summary.js";

export function renderReviewHtml(review: Review): string {
  const rules = numberRules(review.rules);
  const time = review.time.replace(/T(\d\d:\d\d).*Z$/, " $1 UTC");
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${securityPolicy()}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>Access and hardening review, ${time}</title>
        ${styleElement(styleSheet)}
      </head>
      <body>
        <header>
          <h1>Access and hardening review</h1>
          <p>
            ${counted(review.arrays.length, "NetApp E-Series storage array")}, read on <b>${time}</b> by
            santricity-access ${review.toolVersion}, which changed no setting. This is evidence for an assessor, and no
            certificate of compliance.
          </p>
          <nav aria-label="Contents">
            ${review.since && html`<a href="#since">Since the last review</a>`}
            <a href="#summary">Summary</a> <a href="#grid">Arrays by rules</a> <a href="#people">Who has access</a>
            <a href="#certificates">Certificates</a> <a href="#rules">Rules in detail</a>
            <a href="#arrays">Arrays reviewed</a>
          </nav>
        </header>
        <main>
          ${sinceSection(review)} ${summarySection(review, rules)} ${gridSection(review.arrays, rules)}
          ${peopleSection(review)} ${certificatesSection(review)} ${rulesSection(review.arrays, rules)}
          ${arraysSection(review.arrays)}
        </main>
        <footer>End of the review of ${time}.</footer>
      </body>
    </html>`;
  return `${page.source}\n`;
}

/** Allows our own style sheet and nothing else, in case a name should ever get past the escaping. */
function securityPolicy(): string {
  const hash = createHash("sha256").update(styleSheet).digest("base64");
  return `default-src 'none'; style-src 'sha256-${hash}'; base-uri 'none'; form-action 'none'`;
}

/** Ties each name in the review to a piece of hardware, so that an auditor can compare it with an inventory. */
function arraysSection(arrays: ReviewedArray[]): Markup {
  const items = arrays.map(
    ({ name, wwn }) =>
      html`<li>${isolated(name)} ${wwn === undefined ? "WWN not read" : html`<code>${wwn}</code>`}</li>`,
  );
  return html`<section id="arrays">
    <h2>Arrays reviewed</h2>
    <p>
      The review covers only these arrays. Each is shown with the World Wide Name (WWN) by which it identified itself.
    </p>
    <ul class="identities">
      ${items}
    </ul>
  </section>`;
}
