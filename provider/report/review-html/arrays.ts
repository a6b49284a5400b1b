// Ties each name in the review to a piece of hardware, so that an auditor can compare it with an inventory.
import type { ReviewedArray } from "../../../schema/review.js";
import { html, isolated, type Markup } from "./markup.js";

export function arraysSection(arrays: ReviewedArray[]): Markup {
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
