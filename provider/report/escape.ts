// Control characters, line separators, and the marks that reorder or hide text.
const unprintable = /[\p{Cc}\p{Zl}\p{Zp}\p{Cs}\u061c\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/gu;

/** Text from a user or an array, made safe for one line of a terminal or a log. */
export function oneLine(text: string): string {
  return text.replace(unprintable, (character) =>
    character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** The same for a message of several lines. Later lines are indented, so that none passes for a line of ours. */
export function indented(text: string): string {
  return text.split("\n").map(oneLine).join("\n  ");
}

/** For running text and table cells. An entity for @ and : keeps text from becoming a mention, a link or an emoji. */
export function markdown(text: string): string {
  return oneLine(text)
    .replace(/[\\`*_[\]<>|~#!&$]/g, "\\$&")
    .replace(/@|:(?=\S)/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function xml(text: string): string {
  const lines = text.split("\n").map(oneLine).join("\n");
  return lines.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** JSON.stringify leaves some characters as they are that a terminal would act on. */
export function json(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).split("\n").map(oneLine).join("\n");
}

/** One CSV line. A spreadsheet would run a cell that starts like a formula, so such a cell gets a leading apostrophe. */
export function csvLine(cells: (string | number)[]): string {
  const cell = (value: string | number): string => {
    const text = oneLine(String(value));
    const inert = typeof value === "string" && /^\s*[=+\-@＝＋－＠]/.test(text) ? `'${text}` : text;
    return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  return `${cells.map(cell).join(",")}\r\n`;
}
