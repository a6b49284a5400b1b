// The formats of `diff`: text, Markdown and JSON.
import type { Diff, DiffGroup, DocumentChange } from "../../schema/diff.js";
import { counted } from "../formats/words.js";
import { jsonInPieces, markdown, oneLine } from "./escape.js";
import { groupsAsMarkdown, groupsAsText, type ShownGroup } from "./formats.js";
import { changeLines, type Line } from "./lines.js";
import { fitMarkdown, MarkdownPart } from "./markdown-size.js";

/** Each gives pieces, which are to be written one after the other. */
export const diffRenderers = {
  text: (diff, options) => [renderText(diff, options)],
  markdown: (diff) => [renderMarkdown(diff)],
  json: ({ groups, ...heading }) => jsonInPieces(heading, "groups", groups),
} satisfies Record<string, (diff: Diff, options: { colour: boolean }) => Iterable<string>>;

const verdicts: Record<DiffGroup["status"], string> = {
  changed: "changed",
  added: "added to the document",
  removed: "taken out of the document, and no longer managed",
  unchanged: "unchanged",
};

function renderText(diff: Diff, { colour }: { colour: boolean }): string {
  const blocks = groupsAsText(describeGroups(diff), { colour });
  return [...blocks, "", ...describeNotCompared(diff).map(oneLine), summaryLine(diff), ""].join("\n");
}

function renderMarkdown(diff: Diff): string {
  const notes = describeNotCompared(diff).map((note) => `- ${markdown(note)}`);
  return fitMarkdown([
    "## santricity-access diff",
    summaryLine(diff),
    new MarkdownPart("changes").add(groupsAsMarkdown(describeGroups(diff))),
    new MarkdownPart("what was not compared").add(notes.join("\n")),
  ]);
}

/** A long change that several groups have in common is spelt out in the first. */
function describeGroups({ groups }: Diff): ShownGroup[] {
  const repeats = new Map<DocumentChange, Line[]>();
  return groups.map(({ arrays, status, changes }) => {
    const lines = changes.flatMap((change) => {
      const repeat = repeats.get(change);
      if (repeat) return repeat;
      const all = linesOf(change);
      const pointer: Line = { sign: " ", depth: 2, text: oneLine(`as on ${arrays[0]}`) };
      repeats.set(change, change.differences.length > 1 ? [...all.slice(0, 1), pointer] : all);
      return all;
    });
    return { names: arrays, verdict: verdicts[status], lines };
  });
}

/** What stops being managed gets a sign of its own, since nothing is removed from the array. */
function linesOf({ action, ...change }: DocumentChange): Line[] {
  const shown = { ...change, action: action === "unmanage" ? "remove" : action, widensAccess: false } as const;
  const lines = changeLines(shown, { drift: false });
  return action === "unmanage" ? lines.map((line) => (line.depth === 1 ? { ...line, sign: "!" } : line)) : lines;
}

function describeNotCompared({ notCompared }: Diff): string[] {
  return notCompared.map(({ reference, reason }) => `The content of ${reference} was not compared: ${reason}.`);
}

function summaryLine({ summary }: Diff): string {
  const counts = Object.entries(summary).filter(([, count]) => count > 0);
  const total = counts.reduce((sum, [, count]) => sum + count, 0);
  const statuses = counts.map(([status, count]) => `${count} ${status}`).join(", ");
  return `${counted(total, "array")}: ${statuses}. No array was asked, and no secret was read.`;
}
