// What `review`, `who` and `doctor` have to say, in a form that belongs to no format. It is printed as text or Markdown.
// Every string here is unescaped, and the renderers escape it. The exceptions are each `label` and `lead`, which must
// be our own words.
import picocolors from "picocolors";
import { codeBlock, markdown, oneLine, renderAdvice } from "./escape.js";
import { fitMarkdown, MarkdownPart } from "./markdown-size.js";

/** Colour on a terminal. It only adds to what the words say. */
export type Tone = "good" | "doubtful" | "bad" | "urgent" | "faint" | "strong";

export interface Page {
  command: string;
  /** For a review, which is kept as evidence: when it was made, and by which version. */
  origin?: { time: string; toolVersion: string };
  /** Sentences. Markdown starts with them. Text ends with them, since a terminal shows the end of a long output. */
  summary: string[];
  errors?: Remark[];
  /** Each is printed before the next is asked for, so a fleet's tables need not fit in memory at once. */
  sections: Iterable<Section>;
  /** Text wraps at this width, and has the labels of remarks in a column. Without it, each remark is one line. */
  width?: number;
}

export interface Section {
  level: 1 | 2;
  heading?: { name: string; detail?: string; tone?: Tone };
  body?: Block[];
  /** What qualifies the body. Like the summary, it comes first in Markdown and last in text. */
  caveats?: Block[];
}

export type Block =
  | { kind: "remarks"; remarks: Remark[] }
  | Note
  | { kind: "table"; headings: string[]; rows: string[][] }
  | Facts
  | { kind: "expiries"; rows: Expiry[] };

export interface Remark {
  label: string;
  text: string;
  tone?: Tone;
}

/** A paragraph. Text has its `label` beside it, and Markdown starts it with the `lead`. */
export interface Note extends Remark {
  kind: "note";
  lead?: string;
  /** `advice` has names between backticks. `yaml` is never wrapped, so that it can be pasted. */
  syntax?: "advice" | "yaml";
}

/** What is known about one thing, such as a person or a controller. */
export interface Facts {
  kind: "facts";
  /** What kind of thing it is, for the head of the Markdown table. */
  label?: string;
  name: string;
  labelWidth: number;
  facts: Fact[];
}

export interface Fact {
  verdict?: { label: string; tone: Tone };
  label: string;
  lines: string[];
}

export interface Expiry {
  day: string;
  timeLeft: string;
  isExpired: boolean;
  use: string;
  title: string;
  places: string[];
  warning?: Remark;
}

interface Style {
  paint: (text: string, tone?: Tone) => string;
  width?: number;
}

const rowIndent = "    ";
/** Room for a label such as "does not apply". */
const remarkLabelWidth = 16;
const verdictWidth = 9;
const maxColumnWidth = 60;

/** For the terminal. Gives the text in pieces, which are to be written one after the other. */
export function* pageAsText(page: Page, { colour }: { colour: boolean }): Generator<string> {
  const { origin, errors = [], sections, summary, width } = page;
  const style = { paint: createPainter(colour), width };
  const paragraph = (section: Section): string => `${sectionLines(section, style).join("\n")}\n\n`;
  if (origin) yield `${oneLine(`Review of ${origin.time}, by santricity-access ${origin.toolVersion}`)}\n\n`;
  if (errors.length > 0) {
    const heading = { name: "Errors", tone: "strong" } as const;
    yield paragraph({ level: 1, heading, body: [{ kind: "remarks", remarks: errors }] });
  }
  for (const section of sections) yield paragraph(section);
  yield `${summary.flatMap((sentence) => wrap(sentence, 0, style)).join("\n")}\n`;
}

function createPainter(colour: boolean): Style["paint"] {
  const { green, yellow, red, dim, bold, magenta } = picocolors.createColors(colour);
  const urgent = (text: string): string => bold(magenta(text));
  const painters = { good: green, doubtful: yellow, bad: red, faint: dim, strong: bold, urgent };
  return (text, tone) => (tone ? painters[tone](text) : text);
}

function sectionLines({ level, heading, body = [], caveats = [] }: Section, style: Style): string[] {
  const indent = "  ".repeat(level - 1);
  const content = [...body, ...caveats].flatMap((block) => blockLines(block, `${indent}  `, style));
  if (!heading) return content;
  const name = wrap(heading.name, indent.length, style).map((line) => indent + style.paint(line, heading.tone));
  const detail = heading.detail === undefined ? "" : `  ${oneLine(heading.detail)}`;
  return [name.join("\n") + detail, ...content];
}

function blockLines(block: Block, indent: string, style: Style): string[] {
  switch (block.kind) {
    case "remarks":
      if (style.width) return block.remarks.flatMap((remark) => labelled(remark, style));
      return block.remarks.map(({ label, text, tone }) => indent + style.paint(`${label}: ${oneLine(text)}`, tone));
    case "note":
      if (block.syntax !== "yaml") return labelled(block, style);
      return inColumn(block.label.padEnd(remarkLabelWidth), remarkLabelWidth, block.text.split("\n").map(oneLine));
    case "table":
      return tableLines(block.headings, block.rows).map((line) => indent + line);
    case "facts":
      return [indent + oneLine(block.name), ...factLines(block, style)];
    case "expiries":
      return block.rows.flatMap((row) => expiryLines(row, indent, style));
  }
}

function tableLines(headings: string[], body: string[][]): string[] {
  if (body.length === 0) return [];
  const rows = [headings, ...body].map((row) => row.map(oneLine));
  const longest = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = headings.slice(0, -1).map((_, column) => Math.min(longest(column), maxColumnWidth));
  return rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  "));
}

function factLines({ facts, labelWidth }: Facts, { paint }: Style): string[] {
  return facts.flatMap(({ verdict, label, lines }) => {
    const start = verdict ? paint(verdict.label.padEnd(verdictWidth), verdict.tone) : "";
    return inColumn(start + label.padEnd(labelWidth), (verdict ? verdictWidth : 0) + labelWidth, lines.map(oneLine));
  });
}

function expiryLines(expiry: Expiry, indent: string, style: Style): string[] {
  const { day, timeLeft, isExpired, use, title, places, warning } = expiry;
  const when = style.paint(oneLine(`${day}  ${timeLeft.padEnd(15)}`), isExpired ? "bad" : undefined);
  return [
    `${indent}${when} ${oneLine(`${use.padEnd(10)}  ${title}`)}`,
    ...(warning ? labelled(warning, style) : []),
    ...places.flatMap((text) => labelled({ label: "", text }, style)),
  ];
}

/** A label, and a text that is wrapped beside it. */
function labelled({ label, text, tone }: Remark, style: Style): string[] {
  const lines = wrap(text, rowIndent.length + remarkLabelWidth, style);
  return inColumn(style.paint(label.padEnd(remarkLabelWidth), tone), remarkLabelWidth, lines);
}

/** Later lines stay in the column, so that no text from an array passes for a label. */
function inColumn(label: string, labelWidth: number, lines: string[]): string[] {
  return lines.map((line, index) => rowIndent + (index === 0 ? label : " ".repeat(labelWidth)) + line);
}

/** Escapes a text, and breaks it into lines that fit between the `margin` and the page's width. */
function wrap(text: string, margin: number, { width = Infinity }: Style): string[] {
  const lines: string[] = [];
  for (const word of oneLine(text).split(" ")) {
    const last = lines.at(-1);
    if (last !== undefined && margin + last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** For a ticket, a wiki or a job summary. */
export function pageAsMarkdown({ command, origin, summary, errors = [], sections }: Page): string {
  const results = new MarkdownPart("results");
  for (const section of sections) {
    const text = sectionParagraphs(section).filter(Boolean).join("\n\n");
    if (text !== "") results.add(`${results.bytes > 0 ? "\n" : ""}${text}\n`);
  }
  return fitMarkdown([
    `## santricity-access ${command}`,
    origin ? markdown(`Made at ${origin.time} with version ${origin.toolVersion}.`) : "",
    markdown(summary.join(" ")),
    new MarkdownPart("errors", true).add(remarkList(errors)),
    results,
  ]);
}

function sectionParagraphs({ level, heading, body = [], caveats = [] }: Section): string[] {
  const content = [...caveats, ...body].map(blockParagraph);
  if (!heading) return content;
  const title = heading.detail === undefined ? heading.name : `${heading.name}: ${heading.detail}`;
  return [`${"#".repeat(level + 2)} ${markdown(title)}`, ...content];
}

/** Empty for a list or a table without entries. */
function blockParagraph(block: Block): string {
  switch (block.kind) {
    case "remarks":
      return remarkList(block.remarks);
    case "note":
      return noteParagraph(block);
    case "table":
      return table(block.headings, block.rows, (row) => row.map(markdown));
    case "facts":
      return table([block.label ?? "", block.name], block.facts, factCells);
    case "expiries":
      return table(["Expires", "Time left", "Use", "Certificate", "Where"], block.rows, expiryCells);
  }
}

function remarkList(remarks: Remark[]): string {
  return remarks.map(({ label, text }) => `- **${label}** ${markdown(text)}`).join("\n");
}

function noteParagraph({ lead = "", text, syntax }: Note): string {
  if (syntax === "yaml") return `${lead}\n\n${codeBlock("yaml", text.split("\n"))}`;
  if (syntax === "advice") return lead + renderAdvice(text, { text: markdown, code: (name) => `\`${name}\`` }).join("");
  return lead + markdown(text);
}

function table<Row>(headings: string[], rows: Row[], escapedCells: (row: Row) => string[]): string {
  if (rows.length === 0) return "";
  const lines = [headings.map(markdown), headings.map(() => "---"), ...rows.map(escapedCells)];
  return lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function factCells({ verdict, label, lines }: Fact): string[] {
  return [verdict ? `**${verdict.label}** ${label}` : label, lines.map(markdown).join("<br>")];
}

function expiryCells({ day, timeLeft, isExpired, use, title, places, warning }: Expiry): string[] {
  return [
    markdown(day),
    isExpired ? `**${markdown(timeLeft)}**` : markdown(timeLeft),
    markdown(use),
    markdown(title) + (warning ? `<br>**${markdown(warning.text)}**` : ""),
    places.map(markdown).join("<br>"),
  ];
}
