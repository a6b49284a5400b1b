// The first page: what changed, the verdict, the main figures, and what the review could not see.
import type { Review, ReviewedArray, RuleStatus } from "../../../schema/review.js";
import { counted } from "../../formats/words.js";
import { countUnknowns } from "../../review/verdict.js";
import { groupBy } from "../groups.js";
import { describeLastReview, listChanges, summariseChanges } from "../review-since.js";
import { supportNotice } from "./certificates.js";
import {
  html,
  labelledSign,
  lines,
  membersRow,
  nameList,
  namesOrCount,
  tableHead,
  tableRow,
  unknownNotice,
  type Content,
  type Markup,
} from "./markup.js";
import { mayActAsSecurityAdmin } from "./people.js";
import { findResult, type NumberedRule } from "./rules.js";

export function sinceSection(review: Review): Content {
  const { since } = review;
  if (!since) return undefined;
  const areAll = (arrays: string[]): boolean => arrays.length > 3 && arrays.length === review.arrays.length;
  const where = (arrays: string[]): Content => (areAll(arrays) ? `All ${arrays.length} arrays` : nameList(arrays));
  // Many names would make the narrow last column taller than a page, so they get a line of their own.
  const areMany = (arrays: string[]): boolean => arrays.length > 6 && !areAll(arrays);
  const rows = listChanges(since, review).map(
    ({ label, tone, subjects, detail, arrays }) =>
      html`<tr>
          <th scope="row" class="${tone}">${label}</th>
          <td>${nameList(subjects)} <small>${detail}</small></td>
          <td>${areMany(arrays) ? `These ${arrays.length} arrays:` : arrays.length > 0 && where(arrays)}</td>
        </tr>
        ${areMany(arrays) && membersRow(nameList(arrays), 3)}`,
  );
  const gaps = since.unknown.map(({ arrays, reason }) => html`${where(arrays)} ${lines(reason)}`);
  return html`<section id="since">
    <h2>Since the last review</h2>
    <p><b>${summariseChanges(since)}</b> ${describeLastReview(since, review)}</p>
    ${
      rows.length > 0 &&
      html`<table class="changes" aria-label="Changes since the last review">
        ${tableHead("Change", "Who or what", "Arrays")}
        <tbody>
          ${rows}
        </tbody>
      </table>`
    }
    ${unknownNotice("What could not be compared", gaps)}
  </section>`;
}

export function summarySection(review: Review, rules: NumberedRule[]): Markup {
  const counting = rules.filter(({ counts }) => counts);
  return html`<section id="summary">
    <h2>Summary</h2>
    ${verdict(review, counting)} ${figures(review, counting)} ${supportNotice(review.certificates)}
    ${openRules(review.arrays, counting)} ${unknownNotice("What could not be read", gapItems(review))}
  </section>`;
}

function arraysWith(status: RuleStatus, arrays: ReviewedArray[], rules: NumberedRule[]): ReviewedArray[] {
  return arrays.filter((array) => rules.some((rule) => findResult(array, rule).status === status));
}

function verdict(review: Review, counting: NumberedRule[]): Markup {
  const { arrays, rules } = review;
  const failing = arraysWith("failed", arrays, counting).length;
  const unchecked = arraysWith("unknown", arrays, counting).length;
  const waived = arraysWith("waived", arrays, counting).length;
  const unmeetable = arraysWith("cannot-be-met", arrays, counting).length;
  const total = counted(arrays.length, "array");
  const hasGaps = unchecked > 0 || gapItems(review).length > 0;
  const [status, headline]: [RuleStatus, string] =
    failing > 0
      ? ["failed", `Failed: ${failing} of ${total} ${failing === 1 ? "fails" : "fail"} at least one rule`]
      : hasGaps || arrays.length === 0
        ? ["unknown", "Incomplete: no rule failed, but not everything could be checked"]
        : ["passed", `Passed: no rule failed on ${total}`];
  const details = [
    `The verdict rests on ${counted(counting.length, "rule")}.`,
    rules.length > counting.length && `The review shows ${rules.length - counting.length} more for information only.`,
    unchecked > 0 && `On ${counted(unchecked, "array")}, not every rule could be checked.`,
    waived > 0 && `A waiver is in force on ${counted(waived, "array")}.`,
    unmeetable > 0 && `On ${counted(unmeetable, "array")}, not every rule can be met.`,
  ];
  return html`<div class="verdict ${status}">
    <p>${labelledSign(status, headline)}</p>
    <p>${details.filter(Boolean).join(" ")}</p>
  </div>`;
}

function figures({ arrays, access, certificates, certificatesUnknown }: Review, counting: NumberedRule[]): Markup {
  const failedRules = counting.filter((rule) => arraysWith("failed", arrays, [rule]).length > 0);
  const admins = access.flatMap(({ people }) => people.filter(mayActAsSecurityAdmin));
  const distinctAdmins = groupBy(admins, ({ name, source, server }) => [name, source, server]);
  const mayBeMoreAdmins = admins.some(({ isMapping }) => isMapping) || access.some(({ unknown }) => unknown.length > 0);
  const expired = certificates.filter(({ daysLeft }) => daysLeft < 0).length;
  const soon = certificates.filter(({ daysLeft, due }) => due && daysLeft >= 0).length;
  const figure = (count: number, label: string, isIncomplete: boolean): Markup =>
    html`<li>
      <b>${count.toLocaleString("en")}</b>${isIncomplete && (count > 0 ? " or more" : " known")} <span>${label}</span>
    </li>`;
  return html`<ul class="figures">
    ${figure(failedRules.length, "Rules that failed", arraysWith("unknown", arrays, counting).length > 0)}
    ${figure(distinctAdmins.length, "Security admin logins", mayBeMoreAdmins)}
    ${figure(expired, "Expired certificates", certificatesUnknown.length > 0)}
    ${figure(soon, "Certificates due", certificatesUnknown.length > 0)}
  </ul>`;
}

function openRules(arrays: ReviewedArray[], counting: NumberedRule[]): Content {
  const rows = counting
    .map((rule) => {
      const names = (status: RuleStatus): string[] => arraysWith(status, arrays, [rule]).map(({ name }) => name);
      return { rule, failed: names("failed"), waived: names("waived") };
    })
    .filter(({ failed, waived }) => failed.length + waived.length > 0)
    .sort((one, other) => other.failed.length - one.failed.length)
    .map(({ rule, failed, waived }) =>
      tableRow(
        html`<a href="#rule-${rule.number}">${rule.number}. ${rule.title}</a>`,
        [failed, waived].map(namesOrCount),
      ),
    );
  if (rows.length === 0) return undefined;
  return html`<table class="open-rules" aria-label="Rules that are not met">
    ${tableHead("Rule that is not met", "Failed on", "Waived on")}
    <tbody>
      ${rows}
    </tbody>
  </table>`;
}

function gapItems(review: Review): Markup[] {
  const errors = review.arrays.flatMap(({ name, errors }) => errors.map((error) => ({ name, error })));
  const { listsOfPeople, listsOfCertificates } = countUnknowns(review);
  const incomplete = (list: Markup, count: number): Markup[] =>
    count > 0 ? [html`The ${list} is incomplete for ${counted(count, "array")}, and says why.`] : [];
  return [
    ...incomplete(html`<a href="#people">list of people</a>`, listsOfPeople),
    ...incomplete(html`<a href="#certificates">list of certificates</a>`, listsOfCertificates),
    ...groupBy(errors, ({ error }) => error).map(
      (group) => html`${nameList(group.map(({ name }) => name))} ${lines(group[0].error)}`,
    ),
  ];
}
