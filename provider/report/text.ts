// Prints a page of blocks for the terminal.
import picocolors from "picocolors";
import type { Block, Expiry, Facts, Page, Remark, Section, Tone } from "./blocks.js";
import { oneLine } from "./escape.js";

interface Style {
  paint: (text: string, tone?: Tone) => string;
  width?: number;
}

const rowIndent = "    ";
/** Room for a label such as "does not apply". */
const remarkLabelWidth = 16;
const verdictWidth = 9;
const maxColumnWidth = 60;

/** Gives the text in pieces, which are to be written one after the other. */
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
