// The grid of arrays by rules. Arrays with equal results share a row, which keeps a large fleet to a page or two.
import type { ReviewedArray, RuleStatus } from "../../../schema/review.js";
import { groupBy } from "../groups.js";
import { html, nameList, type Markup } from "./markup.js";
import { findResult, legend, statusSign, type NumberedRule } from "./results.js";

/** More names than this would make the narrow first column tall, so they get a line of their own below the signs. */
const mostNamesBesideSigns = 4;

interface Row {
  names: string[];
  cells: { rule: NumberedRule; status: RuleStatus }[];
}

export function gridSection(arrays: ReviewedArray[], rules: NumberedRule[]): Markup {
  const counting = rules.filter((rule) => rule.counts).length;
  const parts = [
    { heading: "Rules that decide the verdict", span: counting, style: "" },
    { heading: "For information only", span: rules.length - counting, style: "informative" },
  ].filter(({ span }) => span > 0);
  return html`<section id="grid">
    <h2>Arrays by rules</h2>
    <p>Arrays with the same results share a row, and those with the most failures come first.</p>
    ${legend()}
    <div class="scrolls" role="region" aria-label="Grid of arrays by rules" tabindex="0">
      <table class="grid">
        <colgroup>
          <col class="arrays" />
        </colgroup>
        ${parts.map(({ span, style }) => html`<colgroup span="${span}" class="${style}"></colgroup>`)}
        <thead>
          <tr class="parts">
            <td></td>
            ${parts.map(
              ({ heading, span, style }) =>
                html`<th scope="colgroup" colspan="${span}" class="${style}">${heading}</th>`,
            )}
          </tr>
          <tr>
            <th scope="col" class="corner">Arrays</th>
            ${rules.map(columnHead)}
          </tr>
        </thead>
        ${groupIntoRows(arrays, rules).map(rowMarkup)}
      </table>
    </div>
  </section>`;
}

function groupIntoRows(arrays: ReviewedArray[], rules: NumberedRule[]): Row[] {
  const alphabet = new Intl.Collator("en", { numeric: true });
  const groups = groupBy(arrays, (array) => rules.map((rule) => findResult(array, rule).status));
  const rows = groups.map((group) => ({
    names: group.map(({ name }) => name).sort(alphabet.compare),
    cells: rules.map((rule) => ({ rule, status: findResult(group[0], rule).status })),
  }));
  const count = (row: Row, wanted: RuleStatus): number =>
    row.cells.filter(({ rule, status }) => rule.counts && status === wanted).length;
  return rows.sort(
    (one, other) => count(other, "failed") - count(one, "failed") || count(other, "unknown") - count(one, "unknown"),
  );
}

function columnHead({ number, title, counts }: NumberedRule): Markup {
  return html`<th scope="col" class="rule ${!counts && "informative"}">
    <a href="#rule-${number}"><span>${title}</span> <b>${number}</b></a>
  </th>`;
}

function rowMarkup({ names, cells }: Row): Markup {
  const signs = cells.map(
    ({ rule, status }) => html`<td class="${!rule.counts && "informative"}">${statusSign(status)}</td>`,
  );
  const fitBeside = names.length <= mostNamesBesideSigns;
  return html`<tbody>
    <tr>
      <th scope="row">${fitBeside ? nameList(names) : `${names.length} arrays:`}</th>
      ${signs}
    </tr>
    ${
      !fitBeside &&
      html`<tr class="members">
        <td colspan="${cells.length + 1}">${nameList(names)}</td>
      </tr>`
    }
  </tbody>`;
}
