// Text from a document, an array or a directory can hold anything. These functions make it safe for each output format.
import { defuseWorkflowCommands } from "../formats/workflow-commands.js";

/** Control characters, line separators, and the marks that reorder or hide text. */
const unprintable = /[\p{Cc}\p{Zl}\p{Zp}\p{Cs}\u061c\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/gu;

/** The same without the controls below the space. JSON.stringify has escaped those, except for its own line breaks. */
const unprintableInJson = new RegExp(`[${unprintable.source}--[\\0-\\x1f]]`, "gv");

/** Characters that print as nothing, or as a space without being one. */
export const invisible = /[\p{Default_Ignorable_Code_Point}\p{Cf}\p{Co}\u2800]|(?! )\p{Zs}/gu;

/** Text from a user or an array, made safe for one line of a terminal or a log, with nothing in it that cannot be seen. */
export function oneLine(text: string): string {
  return escapeUnprintable(text).replace(invisible, unicodeEscape);
}

/** For data that a program reads, where a no-break space does no harm and has to stay what it is. */
function escapeUnprintable(text: string): string {
  return text.replace(unprintable, (character) => (character === "\n" ? "\\n" : unicodeEscape(character)));
}

/** As JSON and YAML write a character, such as `\u00a0`. */
export function unicodeEscape(character: string): string {
  const units = character.split("");
  return units.map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`).join("");
}

/** Like `oneLine`, for a message of several lines. Later lines are indented, so that none passes for a line of ours. */
export function indented(text: string): string {
  return text.split("\n").map(oneLine).join("\n  ");
}

/** For running text and table cells. An entity for @ and : keeps text from becoming a mention, a link or an emoji. */
export function markdown(text: string): string {
  return oneLine(text)
    .replace(/[\\`*_[\]<>|~#!&$]/g, "\\$&")
    .replace(/@|:(?=\S)/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A fenced block of Markdown. The fence is longer than any run of backticks inside. */
export function codeBlock(language: string, lines: string[]): string {
  const body = defuseWorkflowCommands(lines.map(oneLine).join("\n"));
  const longestRun = (body.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 2);
  const fence = "`".repeat(longestRun + 1);
  return `${fence}${language}\n${body}\n${fence}`;
}

export function xml(text: string): string {
  const lines = text.split("\n").map(oneLine).join("\n");
  const entity = (code: number): string => `&#${code};`;
  const escaped = lines.replace(/[<>&"']/g, (character) => entity(character.charCodeAt(0)));
  return defuseWorkflowCommands(escaped, entity);
}

/** JSON.stringify leaves some characters as they are that a terminal or a CI runner would act on. */
export function json(value: unknown, indent?: number): string {
  return defuseWorkflowCommands(JSON.stringify(value, undefined, indent).replace(unprintableInJson, unicodeEscape));
}

/**
 * The pieces add up to `heading` and a last field with the `entries`, indented by two spaces. A large fleet's entries
 * are more text than one string can hold, so there is a piece for each.
 */
export function* jsonInPieces(heading: object, field: string, entries: object[]): Iterable<string> {
  yield json({ ...heading, [field]: [] }, 2).slice(0, -"]\n}".length);
  for (const [index, entry] of entries.entries()) {
    yield `${index > 0 ? "," : ""}\n${json(entry, 2)}`.replaceAll("\n", "\n    ");
  }
  yield `${entries.length > 0 ? "\n  " : ""}]\n}\n`;
}

/** One CSV line. A spreadsheet would run a cell that starts like a formula, so such a cell gets a leading apostrophe. */
export function csvLine(cells: (string | number)[]): string {
  const cell = (value: string | number): string => {
    const text = escapeUnprintable(String(value));
    const withoutFormula = typeof value === "string" && /^\s*[=+\-@＝＋－＠]/.test(text) ? `'${text}` : text;
    return /[",;]/.test(withoutFormula) ? `"${withoutFormula.replaceAll('"', '""')}"` : withoutFormula;
  };
  return `${cells.map(cell).join(",")}\r\n`;
}

/**
 * Renders advice in which names of fields and commands stand between backticks. Only plain words count as `code`, so
 * that part needs no escaping in any format.
 */
export function renderAdvice<Part>(advice: string, render: Record<"text" | "code", (part: string) => Part>): Part[] {
  return advice.split(/`(\w[\w .-]*)`/).map((part, index) => (index % 2 === 0 ? render.text(part) : render.code(part)));
}
