// Prints a page of blocks for a ticket, a wiki or a job summary.
import type { Block, Expiry, Fact, Note, Page, Remark, Section } from "./blocks.js";
import { codeBlock, markdown, renderAdvice } from "./escape.js";
import { fitMarkdown, MarkdownPart } from "./markdown-size.js";

export function pageAsMarkdown({ command, origin, summary, errors = [], sections }: Page): string {
  const results = new MarkdownPart("results");
  for (const section of sections) {
    const paragraphs = sectionParagraphs(section);
    if (paragraphs.some(Boolean)) results.add((results.bytes > 0 ? "\n" : "") + joinParagraphs(paragraphs));
  }
  return fitMarkdown([
    `## santricity-access ${command}`,
    origin ? markdown(`Made at ${origin.time} with version ${origin.toolVersion}.`) : "",
    markdown(summary.join(" ")),
    new MarkdownPart("errors", true).add(remarkList(errors)),
    results,
  ]);
}

function joinParagraphs(paragraphs: string[]): string {
  return `${paragraphs.filter(Boolean).join("\n\n")}\n`;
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
