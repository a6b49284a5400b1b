// A review for a ticket, a wiki or a job summary.
import type { AccessGroup, Review, Rule } from "../../schema/review.js";
import { codeBlock, markdown } from "./escape.js";
import { holdersMarkdown } from "./holders.js";
import { renderAdvice } from "./review-advice.js";
import {
  describeSourceOfRule,
  groupErrors,
  groupExpiries,
  groupResults,
  groupUnknownCertificates,
  nameArrays,
  statusWords,
  summarise,
  supportWarning,
  type ExpiryRow,
  type Remark,
  type ResultGroup,
} from "./review-groups.js";

export function renderReviewMarkdown(review: Review): string {
  const paragraphs = [
    "## santricity-access review",
    markdown(`Made at ${review.time} with version ${review.toolVersion}.`),
    markdown(summarise(review).join(" ")),
    remarkList("error", groupErrors(review)),
    "### Rules",
    ...groupResults(review).flatMap(({ rule, groups }) => ruleParagraphs(rule, groups)),
    "### People",
    ...review.access.flatMap((group) => peopleParagraphs(group, review)),
    "### Certificates",
    expiryTable(groupExpiries(review)),
    remarkList("unknown", groupUnknownCertificates(review)),
  ];
  return `${paragraphs.filter(Boolean).join("\n\n")}\n`;
}

function ruleParagraphs(rule: Rule, groups: ResultGroup[]): string[] {
  return [
    `#### ${markdown(`${rule.id}: ${rule.title}`)}${rule.counts ? "" : " (does not count)"}`,
    markdown(`Source: ${describeSourceOfRule(rule)}`),
    rule.note === undefined ? "" : markdown(`Note: ${rule.note}`),
    ...groups.flatMap(({ status, values, waiver, fix, advice }) => [
      remarkList(statusWords[status], values),
      waiver === undefined ? "" : markdown(waiver),
      ...(fix === undefined ? [] : ["To mend it, below `access`:", codeBlock("yaml", fix.trimEnd().split("\n"))]),
      advice === undefined ? "" : `Advice: ${adviceWithCode(advice)}`,
    ]),
  ];
}

function adviceWithCode(advice: string): string {
  return renderAdvice(advice, { text: markdown, code: (name) => `\`${name}\`` }).join("");
}

function peopleParagraphs({ arrays, people, unknown, findings, notes }: AccessGroup, review: Review): string[] {
  const remarks = Object.entries({ unknown, warning: findings, note: notes }).flatMap(([label, texts]) =>
    texts.map((text) => `- **${label}** ${markdown(text)}`),
  );
  return [`#### ${markdown(nameArrays(arrays, review))}`, remarks.join("\n"), holdersMarkdown(people)];
}

function expiryTable(expiries: ExpiryRow[]): string {
  if (expiries.length === 0) return "";
  const headings = ["Expires", "Time left", "Use", "Certificate", "Where"];
  const rows = expiries.map(({ day, timeLeft, daysLeft, needsSupport, use, title, places }) => [
    day,
    daysLeft < 0 ? `**${timeLeft}**` : timeLeft,
    use,
    markdown(title) + (needsSupport ? `<br>**${supportWarning}**` : ""),
    places.map(markdown).join("<br>"),
  ]);
  return [headings, headings.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
}

function remarkList(label: string, remarks: Remark[]): string {
  return remarks.map(({ arrays, text }) => `- **${label}** ${markdown(`${arrays}: ${text}`)}`).join("\n");
}
