// The rules on the page: the grid of arrays by rules, and each rule with its source, values, waivers and remedy.
import type { ReviewedArray, Rule, RuleResult, RuleStatus } from "../../../schema/review.js";
import { renderAdvice } from "../escape.js";
import { groupBy, type Group } from "../groups.js";
import {
  factList,
  html,
  labelledSign,
  lines,
  membersRow,
  nameList,
  statuses,
  tableHead,
  tableRow,
  type Content,
  type Markup,
} from "./markup.js";

const statusesByUrgency = Object.keys(statuses) as RuleStatus[];

export function findResult(array: ReviewedArray, rule: Rule): RuleResult {
  const result = array.results.find((candidate) => candidate.rule === rule.id);
  return result ?? { rule: rule.id, status: "unknown", seen: "The review has no result for this rule." };
}

/** The sign alone, which a screen reader speaks as its label. */
function statusSign(status: RuleStatus): Markup {
  const { sign, label } = statuses[status];
  return html`<span class="sign ${status}" role="img" title="${label}">${sign}</span>`;
}

function legend(): Markup {
  const entries = statusesByUrgency.map(
    (status) =>
      html`<div>
        <dt>${labelledSign(status)}</dt>
        <dd>${statuses[status].meaning}</dd>
      </div>`,
  );
  return html`<dl class="legend">${entries}</dl>`;
}

/** The number ties a column of the grid to the rule's details, also on paper. */
export type NumberedRule = Rule & { number: number };

/** The rules in the order of the page, where those that count come first. */
export function numberRules(rules: Rule[]): NumberedRule[] {
  const ordered = rules.toSorted((one, other) => Number(other.counts) - Number(one.counts));
  return ordered.map((rule, index) => ({ ...rule, number: index + 1 }));
}

const setTitles: Record<Rule["set"], string> = {
  netapp: "NetApp's advice",
  own: "This tool's own advice",
  srg: "DISA's Security Requirements Guide (SRG)",
};

/** More names than this get a line of their own, below the value. */
const mostNamesBesideValue = 6;

type ArrayResult = RuleResult & { array: string };

export function rulesSection(arrays: ReviewedArray[], rules: NumberedRule[]): Markup {
  return html`<section id="rules">
    <h2>Rules in detail</h2>
    <p>
      The <i>document</i> is the file in which the administrators declare each array's settings. A <i>waiver</i> is an
      entry in it that accepts a failure, with a reason and a last day.
    </p>
    ${rules.map((rule) => ruleArticle(rule, arrays))}
  </section>`;
}

function ruleArticle(rule: NumberedRule, arrays: ReviewedArray[]): Markup {
  const results = arrays.map((array) => ({ ...findResult(array, rule), array: array.name }));
  const facts: [string, Content][] = [
    ["Rule", html`<code>${rule.id}</code> · ${setTitles[rule.set]}`],
    ["Source", rule.source],
    ["Control", rule.control],
    ["Note", rule.note],
  ];
  return html`<article id="rule-${rule.number}">
    <h3>${rule.number}. ${rule.title} ${!rule.counts && html`<span class="tag">For information only</span>`}</h3>
    ${factList(facts)}
    <table class="results" aria-label="Results of rule ${rule.number}">
      ${tableHead("Result", "Value seen", "Arrays")} ${resultBodies(results)}
    </table>
  </article>`;
}

/** Results with the same status and remedy form one block, so that the remedy is printed once, below their values. */
function resultBodies(results: ArrayResult[]): Markup[] {
  const urgency = ([{ status }]: Group<ArrayResult>): number => statusesByUrgency.indexOf(status);
  const blocks = groupBy(results, ({ status, fix, advice }) => [status, fix, advice]);
  blocks.sort((one, other) => urgency(one) - urgency(other));
  return blocks.map((block) => {
    const rows = groupBy(block, ({ seen, waiver }) => [seen, waiver]).sort((one, other) => one.length - other.length);
    return html`<tbody>
      ${rows.map((row) => rowWithArrays(row, results.length))} ${remedyRow(block[0])}
    </tbody>`;
  });
}

/** A row with most of a large fleet gives only a count, since its arrays are those that no other row names. */
function rowWithArrays(row: Group<ArrayResult>, total: number): Content {
  if (row.length === total && total > 1) return resultRow(row, `All ${total} arrays`);
  const names = nameList(row.map(({ array }) => array));
  if (row.length <= mostNamesBesideValue) return resultRow(row, names);
  if (row.length > total / 2) return resultRow(row, `The ${row.length} arrays that no other row names`);
  return html`${resultRow(row, `These ${row.length} arrays:`)}
    <tr class="members">
      <td></td>
      <td colspan="2">${names}</td>
    </tr>`;
}

function resultRow([{ status, seen, waiver }]: Group<ArrayResult>, arrays: Content): Markup {
  const waiverNote =
    waiver &&
    html`<p>
      <b>${waiver.ended ? "The waiver ended on" : "Waived until"} ${waiver.until}:</b> ${lines(waiver.reason)}
    </p>`;
  return tableRow(labelledSign(status), [html`${lines(seen)} ${waiverNote}`, arrays]);
}

function adviceWithCode(advice: string): Content {
  return renderAdvice(advice, { text: lines, code: (name) => html`<code>${name}</code>` });
}

function remedyRow({ fix, advice }: RuleResult): Content {
  if (fix === undefined && advice === undefined) return undefined;
  return html`<tr class="remedy">
    <th scope="row">To mend it</th>
    <td colspan="2">
      ${
        fix !== undefined &&
        html`<p>Declare this in the document, below the array's <code>access</code>:</p>
          <pre>${lines(fix)}</pre>`
      }
      ${advice !== undefined && html`<p>${adviceWithCode(advice)}</p>`}
    </td>
  </tr>`;
}

/** More names than this would make the narrow first column tall, so they get a line of their own below the signs. */
const mostNamesBesideSigns = 4;

interface Row {
  names: string[];
  cells: { rule: NumberedRule; status: RuleStatus }[];
}

/** Arrays with equal results share a row, which keeps a large fleet to a page or two. */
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
    ${!fitBeside && membersRow(nameList(names), cells.length + 1)}
  </tbody>`;
}
