// Each rule with its source, the values that were seen, the waivers, and what would mend it.
import type { ReviewedArray, Rule, RuleResult } from "../../../schema/review.js";
import { renderAdvice } from "../escape.js";
import { groupBy, type Group } from "../groups.js";
import { html, lines, nameList, tableHead, type Content, type Markup } from "./markup.js";
import { findResult, labelledSign, statusesByUrgency, type NumberedRule } from "./results.js";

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
    <dl class="facts">
      ${facts.map(
        ([term, value]) =>
          value !== undefined &&
          html`<dt>${term}</dt>
            <dd>${value}</dd>`,
      )}
    </dl>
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
  return html`<tr>
    <th scope="row">${labelledSign(status)}</th>
    <td>
      ${lines(seen)}
      ${
        waiver &&
        html`<p>
          <b>${waiver.ended ? "The waiver ended on" : "Waived until"} ${waiver.until}:</b> ${lines(waiver.reason)}
        </p>`
      }
    </td>
    <td>${arrays}</td>
  </tr>`;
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
