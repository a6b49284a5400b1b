// The text and Markdown formats of `who`. They are given in pieces, since a fleet's tables may not fit in memory at once.
import picocolors from "picocolors";
import type { Answer, Holder, WhoReport } from "../who/answer.js";
import { groupByAnswer } from "../who/equal-answers.js";
import { markdown, oneLine } from "./escape.js";
import {
  describeLogin,
  describeRoles,
  describeSource,
  holdersMarkdown,
  holdersText,
  listRoleTitles,
} from "./holders.js";
import { counted } from "../formats/words.js";

export function* renderWhoText(report: WhoReport, { colour }: { colour: boolean }): Generator<string> {
  const paint = picocolors.createColors(colour);
  const tones = { unknown: paint.red, warning: paint.yellow, note: String };
  for (const { names, answer } of groupByAnswer(report.arrays)) {
    const lines = report.explains ? answer.people.flatMap(explanationText) : holdersText(answer.people);
    const remarks = remarksOf(answer).map(({ level, text }) => tones[level](`${level}: ${oneLine(text)}`));
    yield `${paint.bold(oneLine(names.join(", ")))}\n`;
    yield `${[...lines, ...remarks].map((line) => `  ${line}\n`).join("")}\n`;
  }
  yield `${summarise(report)}\n`;
}

export function* renderWhoMarkdown(report: WhoReport): Generator<string> {
  yield `## santricity-access who\n\n${summarise(report)}\n`;
  for (const { names, answer } of groupByAnswer(report.arrays)) {
    const remarks = remarksOf(answer).map(({ level, text }) => `- **${level}** ${markdown(text)}`);
    const body = report.explains ? answer.people.map(explanationMarkdown) : [holdersMarkdown(answer.people)];
    const paragraphs = [`### ${markdown(names.join(", "))}`, remarks.join("\n"), ...body];
    yield `\n${paragraphs.filter(Boolean).join("\n\n")}\n`;
  }
}

function summarise({ arrays, from }: WhoReport): string {
  const count = counted(arrays.length, "array");
  const incomplete = arrays.filter(({ answer }) => answer.unknown.length > 0).length;
  const gap = incomplete > 0 ? ` The answer is incomplete for ${incomplete}.` : "";
  return `${count}, by the settings ${from === "live" ? "in force" : "in the document"}.${gap}`;
}

function remarksOf({ unknown, findings, notes }: Answer): { level: "unknown" | "warning" | "note"; text: string }[] {
  return [
    ...unknown.map((text) => ({ level: "unknown" as const, text })),
    ...findings.map(({ message }) => ({ level: "warning" as const, text: message })),
    ...notes.map((text) => ({ level: "note" as const, text })),
  ];
}

function explanationText(holder: Holder): string[] {
  const lines = listFacts(holder).flatMap(([label, values]) =>
    values.map((value, index) => `  ${(index === 0 ? label : "").padEnd(12)}${oneLine(value)}`),
  );
  return [oneLine(holder.name), ...lines];
}

function explanationMarkdown(holder: Holder): string {
  const facts = listFacts(holder).map(([label, values]) => `| ${label} | ${values.map(markdown).join("<br>")} |`);
  return [`| Person | ${markdown(holder.name)} |`, "| --- | --- |", ...facts].join("\n");
}

function listFacts(holder: Holder): [label: string, values: string[]][] {
  const { source, dn, groups, matched } = holder;
  const orNone = (values: string[] | undefined): string[] => (values?.length === 0 ? ["(none)"] : (values ?? []));
  const facts: [string, string[]][] = [
    ["Through", [describeSource(holder)]],
    ["Entry", dn === undefined ? [] : [dn]],
    [source === "saml" ? "Attributes" : "Groups", orNone(groups)],
    ["Matched", orNone(matched?.map((match) => `${match.mapping}: ${listRoleTitles(match.roles)}`))],
    ["Roles", [describeRoles(holder)]],
    ["Can log in", [describeLogin(holder)]],
  ];
  return facts.filter(([, values]) => values.length > 0);
}
