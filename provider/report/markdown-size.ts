// Keeps a Markdown report small enough to be posted as a comment. Every command's Markdown is put together here.
import { sumBy } from "es-toolkit";
import { counted } from "../formats/words.js";

/** GitHub takes 65,536 characters. Counting bytes is never too generous, and a pipeline may add some lines of its own. */
const maxBytes = 64_000;
/** Room that essential parts leave for the others, so that a flood of errors does not hide all else. */
const minBytesForOthers = 8000;
/** Room for a closing fence and for the note that ends a cut part. */
const bytesForEnding = 200;
/** In a part that is cut, no one line, such as a list of all arrays, may take more than this many characters. */
const maxLineLength = 1000;

/** Some paragraphs of a report. It stores only what could fit, so it can be given text of any length. */
export class MarkdownPart {
  readonly #lines: string[] = [];
  #lineCount = 0;
  #storedBytes = 0;
  #bytes = 0;

  /** The `subject` is for the note on what was left out, such as "changes". An essential part gets its room first. */
  constructor(
    private readonly subject: string,
    readonly isEssential = false,
  ) {}

  get bytes(): number {
    return this.#bytes;
  }

  /** Adds whole lines of escaped Markdown. The last line break is optional. */
  add(text: string): this {
    if (text === "") return this;
    for (const line of text.replace(/\n$/, "").split("\n")) {
      if (this.#storedBytes <= maxBytes) {
        this.#lines.push(line);
        this.#storedBytes += bytesOf(shorten(line));
      }
      this.#bytes += bytesOf(line);
      if (line !== "") this.#lineCount++;
    }
    return this;
  }

  /** All of the part, or its first lines with a note on the rest. */
  within(room: number): string {
    if (this.#bytes <= room) return this.#lines.join("\n");
    const kept: string[] = [];
    let left = room - bytesForEnding;
    let fence = "";
    for (const line of this.#lines.map(shorten)) {
      const fenceAfter = fence === "" ? (/^`{3,}/.exec(line)?.[0] ?? "") : line === fence ? "" : fence;
      left -= bytesOf(line);
      if (left < fenceAfter.length) break;
      kept.push(line);
      fence = fenceAfter;
    }
    // The head of a table is no table without the line below it.
    if (fence === "" && this.#lines[kept.length]?.startsWith("| ---")) kept.pop();
    const missing = this.#lineCount - kept.filter(Boolean).length;
    const what = missing > 0 ? counted(missing, "more line") : "the ends of long lines";
    const note = `**Left out to fit a comment:** ${what} of ${this.subject}. \`--format json\` has everything.`;
    return `${[...kept, fence].join("\n").trimEnd()}\n\n${note}`.trimStart();
  }
}

/** Joins the parts in their order, and cuts those that are too long. A string, such as a summary or a digest, is essential. */
export function fitMarkdown(given: (MarkdownPart | string)[]): string {
  const parts = given
    .map((part) => (typeof part === "string" ? new MarkdownPart("the summary", true).add(part) : part))
    .filter(({ bytes }) => bytes > 0);
  const essential = parts.filter(({ isEssential }) => isEssential);
  const others = parts.filter(({ isEssential }) => !isEssential);
  const texts = new Map<MarkdownPart, string>();
  let left = maxBytes - parts.length;
  // The shortest part goes first, and what it does not need of an equal share is left for the longer ones.
  const share = (group: MarkdownPart[], reserved: number): void => {
    for (const [index, part] of group.toSorted((a, b) => a.bytes - b.bytes).entries()) {
      const text = part.within((left - reserved) / (group.length - index));
      texts.set(part, text);
      left -= bytesOf(text);
    }
  };
  const bytesOfOthers = sumBy(others, ({ bytes }) => bytes);
  share(essential, Math.min(minBytesForOthers, bytesOfOthers));
  share(others, 0);
  return parts.map((part) => `${texts.get(part)}\n`).join("\n");
}

function bytesOf(line: string): number {
  return Buffer.byteLength(line) + 1;
}

/** Cuts at a space where there is one, and never inside an escape, an entity, a tag or a character. */
function shorten(line: string): string {
  if (line.length <= maxLineLength || line.startsWith("```")) return line;
  const start = line.slice(0, maxLineLength).replace(/ \S{0,100}$|\\+$|&#?\d*$|\\*<b?r?$|\p{Cs}$/u, "");
  return `${start} …${line.startsWith("| ") ? " |" : ""}`;
}
