import type { ArrayResult, Report } from "../../schema/report.js";
import { oneLine } from "./escape.js";
import { changeLines, describeCause, impactLines, uncheckedLine, type Line } from "./lines.js";
import { counted } from "./words.js";

/** Arrays, and the lines that hold for each of them. */
export interface Block {
  names: string[];
  status: ArrayResult["status"];
  /** The status in words. It never says only "in sync" of arrays on which something was not checked. */
  verdict: string;
  lines: Line[];
}

const notFullyChecked = "not fully checked";

const statusWords: Record<ArrayResult["status"], string> = {
  differs: "to change",
  applied: "changed",
  "in-sync": "in sync",
  refused: "refused",
  failed: "failed",
  skipped: "skipped",
};

function describeStatus(status: ArrayResult["status"], command: Report["command"]): string {
  return status === "differs" && command === "drift" ? "drifted" : statusWords[status];
}

/**
 * A report's arrays with identical changes shown once. Arrays that differ in the same way share a block, and a change
 * that several blocks have in common is spelt out in the first. Drift that widens access comes first.
 */
export function blocksOf({ arrays, command }: Report): Block[] {
  const groups = new Map<string, [ArrayResult, ...ArrayResult[]]>();
  for (const array of arrays) {
    const key = JSON.stringify([
      array.status,
      array.impact,
      array.unchecked,
      array.changes.map((change) => ({ ...change, cause: undefined })),
    ]);
    const group = groups.get(key);
    if (group) group.push(array);
    else groups.set(key, [array]);
  }
  const drift = command === "drift";
  const rank = ([{ changes, unchecked }]: [ArrayResult, ...ArrayResult[]]): number => {
    if (changes.length === 0) return unchecked.length > 0 ? 2 : 3;
    return drift && changes.some(({ widensAccess }) => widensAccess) ? 0 : 1;
  };
  const shownFor = new Map<string, string>();
  return [...groups.values()]
    .sort((a, b) => rank(a) - rank(b))
    .map((group) => ({
      names: group.map(({ name }) => name),
      status: group[0].status,
      verdict: describeStatus(group[0].status, command) + (group[0].unchecked.length > 0 ? `, ${notFullyChecked}` : ""),
      lines: linesOf(group, drift, shownFor),
    }));
}

function linesOf(group: [ArrayResult, ...ArrayResult[]], drift: boolean, shownFor: Map<string, string>): Line[] {
  const [first] = group;
  const lines = first.changes.flatMap((change, index): Line[] => {
    const causes = group.map(({ name, changes }) => ({ name, cause: changes[index]?.cause }));
    const shared = new Set(causes.map(({ cause }) => cause && describeCause(cause))).size === 1;
    const [heading, ...details] = changeLines(shared ? change : { ...change, cause: undefined }, { drift });
    const key = JSON.stringify([change.resource, change.entry, details]);
    const earlier = details.length > 1 ? shownFor.get(key) : undefined;
    shownFor.set(key, earlier ?? first.name);
    const note = (text: string): Line => ({ sign: " ", depth: 2, text: oneLine(text) });
    return [
      ...(heading ? [heading] : []),
      ...(earlier === undefined ? details : [note(`as on ${earlier}`)]),
      ...(shared ? [] : causes.map(({ name, cause }) => note(`${name}: ${describeCause(cause ?? null)}`))),
    ];
  });
  return [...lines, ...(first.impact ? impactLines(first.impact) : []), ...first.unchecked.map(uncheckedLine)];
}

/** `2 arrays: 1 to change, 1 in sync. 1 to add, 2 to update, 0 to remove.` */
export function summaryLine({ arrays, summary, command }: Report): string {
  const statuses = (Object.keys(statusWords) as ArrayResult["status"][])
    .filter((status) => summary.arrays[status])
    .map((status) => `${summary.arrays[status]} ${describeStatus(status, command)}`);
  const { add, update, remove } = summary;
  const remaining = arrays.flatMap(({ changes }) => changes).filter(({ applied }) => applied === false).length;
  const changes =
    command === "apply"
      ? `${add} added, ${update} updated, ${remove} removed${remaining > 0 ? `, ${remaining} not done` : ""}`
      : `${add} to add, ${update} to update, ${remove} to remove`;
  const partlyChecked = arrays.filter(({ unchecked }) => unchecked.length > 0).length;
  const caveat = partlyChecked > 0 ? `; ${partlyChecked} ${notFullyChecked}` : "";
  return `${counted(arrays.length, "array")}: ${statuses.join(", ")}${caveat}. ${changes}.`;
}

/** Whether the digest is worth showing: there is something to review. */
export function isReviewable({ command, arrays }: Report): boolean {
  return command === "plan" && arrays.some(({ changes }) => changes.length > 0);
}
