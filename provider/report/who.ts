// The text and Markdown formats of `who`. They are given in pieces, since a fleet's tables may not fit in memory at once.
import { createHash } from "node:crypto";
import picocolors from "picocolors";
import { roleTitles } from "../../schema/roles.js";
import type { Answer, Holder, WhoReport } from "../who/answer.js";
import { markdown, oneLine } from "./escape.js";
import { counted } from "./words.js";

const headings = ["Person", "Through", "Roles", "Can log in"];
const maxColumnWidth = 60;

export function* renderWhoText(report: WhoReport, { colour }: { colour: boolean }): Generator<string> {
  const paint = picocolors.createColors(colour);
  const tones = { unknown: paint.red, warning: paint.yellow, note: String };
  for (const { names, answer } of blocksOf(report)) {
    const lines = report.explains ? answer.people.flatMap(explanationText) : tableText(answer.people);
    const remarks = remarksOf(answer).map(({ level, text }) => tones[level](`${level}: ${oneLine(text)}`));
    yield `${paint.bold(oneLine(names.join(", ")))}\n`;
    yield `${[...lines, ...remarks].map((line) => `  ${line}\n`).join("")}\n`;
  }
  yield `${summaryOf(report)}\n`;
}

export function* renderWhoMarkdown(report: WhoReport): Generator<string> {
  yield `## santricity-access who\n\n${summaryOf(report)}\n`;
  for (const { names, answer } of blocksOf(report)) {
    const remarks = remarksOf(answer).map(({ level, text }) => `- **${level}** ${markdown(text)}`);
    const body = report.explains ? answer.people.map(explanationMarkdown) : [tableMarkdown(answer.people)];
    const paragraphs = [`### ${markdown(names.join(", "))}`, remarks.join("\n"), ...body];
    yield `\n${paragraphs.filter(Boolean).join("\n\n")}\n`;
  }
}

/** Groups arrays with identical answers, whether or not their settings are the same. */
function blocksOf({ arrays }: WhoReport): { names: string[]; answer: Answer }[] {
  const digests = new Map<Answer, string>();
  const blocks = new Map<string, { names: string[]; answer: Answer }>();
  for (const { name, answer } of arrays) {
    const digest = digests.get(answer) ?? createHash("sha256").update(JSON.stringify(answer)).digest("hex");
    digests.set(answer, digest);
    const block = blocks.get(digest) ?? { names: [], answer };
    block.names.push(name);
    blocks.set(digest, block);
  }
  return [...blocks.values()];
}

function summaryOf({ arrays, from }: WhoReport): string {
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

function tableText(people: Holder[]): string[] {
  if (people.length === 0) return [];
  const rows = [headings, ...people.map((holder) => cellsOf(holder).map(oneLine))];
  const widthOf = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = headings.slice(0, -1).map((_, column) => Math.min(widthOf(column), maxColumnWidth));
  return rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  "));
}

function tableMarkdown(people: Holder[]): string {
  if (people.length === 0) return "";
  const rows = [headings, headings.map(() => "---"), ...people.map((holder) => cellsOf(holder).map(markdown))];
  return rows.map((row) => `| ${row.join(" | ")} |`).join("\n");
}

function explanationText(holder: Holder): string[] {
  const lines = factsOf(holder).flatMap(([label, values]) =>
    values.map((value, index) => `  ${(index === 0 ? label : "").padEnd(12)}${oneLine(value)}`),
  );
  return [oneLine(holder.name), ...lines];
}

function explanationMarkdown(holder: Holder): string {
  const facts = factsOf(holder).map(([label, values]) => `| ${label} | ${values.map(markdown).join("<br>")} |`);
  return [`| Person | ${markdown(holder.name)} |`, "| --- | --- |", ...facts].join("\n");
}

function cellsOf(holder: Holder): string[] {
  return [holder.name, describeSource(holder), describeRoles(holder), describeLogin(holder)];
}

function factsOf(holder: Holder): [label: string, values: string[]][] {
  const { source, dn, groups, matched } = holder;
  const orNone = (values: string[] | undefined): string[] => (values?.length === 0 ? ["(none)"] : (values ?? []));
  const facts: [string, string[]][] = [
    ["Through", [describeSource(holder)]],
    ["Entry", dn === undefined ? [] : [dn]],
    [source === "saml" ? "Attributes" : "Groups", orNone(groups)],
    ["Matched", orNone(matched?.map((match) => `${match.mapping}: ${titlesOf(match.roles)}`))],
    ["Roles", [describeRoles(holder)]],
    ["Can log in", [describeLogin(holder)]],
  ];
  return facts.filter(([, values]) => values.length > 0);
}

function describeSource({ source, server }: Holder): string {
  if (server !== undefined) return `directory ${server}`;
  return source === "saml" ? "SAML" : source;
}

function describeRoles({ roles, possibleRoles }: Holder): string {
  if (!possibleRoles) return titlesOf(roles);
  return `${roles.length > 0 ? `${titlesOf(roles)}; ` : ""}maybe ${titlesOf(possibleRoles)}`;
}

function titlesOf(roles: string[]): string {
  const titles: Record<string, string> = roleTitles;
  return roles.map((role) => (Object.hasOwn(titles, role) ? titles[role] : role)).join(", ") || "(none)";
}

function describeLogin({ canLogIn, reason }: Holder): string {
  return canLogIn ? "yes" : `${canLogIn === null ? "maybe" : "no"}: ${reason}`;
}
