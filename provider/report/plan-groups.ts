// Groups the arrays of a plan that read the same, and sums the plan up in a line. Its text and Markdown share both.
import { memoize } from "es-toolkit";
import type { ArrayResult, Report } from "../../schema/report.js";
import { getOrCreate } from "../formats/cache.js";
import { counted } from "../formats/words.js";
import { oneLine } from "./escape.js";
import { groupBy, type Group } from "./groups.js";
import { changeLines, describeCause, describeNotApplicable, impactLines, uncheckedLine, type Line } from "./lines.js";

/** Arrays, and the lines that hold for each of them. */
interface ArrayGroup {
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
 * A report's arrays with identical changes shown once. Arrays that differ in the same way share a group, and a change
 * that several groups have in common is spelt out in the first. Drift that widens access comes first.
 */
export function groupArrays({ arrays, command }: Report): ArrayGroup[] {
  const drift = command === "drift";
  const firstShownOn = new Map<string, string>();
  return groupAlike(arrays)
    .sort(([a], [b]) => sortRank(a, { drift }) - sortRank(b, { drift }))
    .map((group) => {
      const [{ status, unchecked }] = group;
      return {
        names: group.map(({ name }) => name),
        status,
        verdict: describeStatus(status, command) + (unchecked.length > 0 ? `, ${notFullyChecked}` : ""),
        lines: groupLines(group, firstShownOn, { drift }),
      };
    });
}

/** Arrays whose results read the same, apart from who caused each change. */
function groupAlike(arrays: ArrayResult[]): Group<ArrayResult>[] {
  const numberImpact = createImpactNumbering();
  return groupBy(arrays, (array) => {
    const changes = array.changes.map((change) => ({ ...change, cause: undefined }));
    return [array.status, numberImpact(array.impact), array.unchecked, array.notApplicable, changes];
  });
}

/** Equal impacts get the same number. An impact can name thousands of people, so one that arrays share is read once. */
function createImpactNumbering(): (impact: ArrayResult["impact"]) => number {
  const byContent = new Map<string, number>();
  return memoize((impact: ArrayResult["impact"]) =>
    getOrCreate(byContent, JSON.stringify(impact ?? null), () => byContent.size),
  );
}

/** Drift that widens access comes first, then other changes, then arrays that were not fully checked, then the rest. */
function sortRank({ changes, unchecked }: ArrayResult, { drift }: { drift: boolean }): number {
  if (changes.length === 0) return unchecked.length > 0 ? 2 : 3;
  return drift && changes.some(({ widensAccess }) => widensAccess) ? 0 : 1;
}

/** `firstShownOn` maps each change that earlier groups spelt out to the array that it was shown for, and is added to. */
function groupLines(
  group: Group<ArrayResult>,
  firstShownOn: Map<string, string>,
  { drift }: { drift: boolean },
): Line[] {
  const [first] = group;
  const note = (text: string): Line => ({ sign: " ", depth: 2, text: oneLine(text) });
  const lines = first.changes.flatMap((change, index): Line[] => {
    // One cause for the whole group goes into the heading. Different causes get a line for each array.
    const causes = group.map(({ name, changes }) => ({ name, cause: changes[index]?.cause }));
    const hasOneCause = new Set(causes.map(({ cause }) => cause && describeCause(cause))).size === 1;
    const [heading, ...details] = changeLines(hasOneCause ? change : { ...change, cause: undefined }, { drift });

    // A reference to an earlier group takes a line too, so a single line is simply repeated.
    const key = JSON.stringify([change.resource, change.entry, details]);
    const earlierArray = details.length > 1 ? firstShownOn.get(key) : undefined;
    firstShownOn.set(key, earlierArray ?? first.name);
    return [
      ...(heading ? [heading] : []),
      ...(earlierArray === undefined ? details : [note(`as on ${earlierArray}`)]),
      ...(hasOneCause ? [] : causes.map(({ name, cause }) => note(`${name}: ${describeCause(cause ?? null)}`))),
    ];
  });
  const notApplicable = describeNotApplicable(first).map((text): Line => ({ sign: " ", depth: 1, text }));
  return [
    ...lines,
    ...(first.impact ? impactLines(first.impact) : []),
    ...notApplicable,
    ...first.unchecked.map(uncheckedLine),
  ];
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
  const byStatus = statuses.length > 0 ? `: ${statuses.join(", ")}` : "";
  return `${counted(arrays.length, "array")}${byStatus}${caveat}. ${changes}.`;
}

/** Whether the digest is worth showing: there is something to review. */
export function isReviewable({ command, arrays }: Report): boolean {
  return command === "plan" && arrays.some(({ changes }) => changes.length > 0);
}

/** One line for the canary, for each wave, and for what was left out. They are not yet escaped. */
export function describeRun({ canary, waves = [], leftOut }: Report): string[] {
  const list = (label: string, names: string[] = []): string[] =>
    names.length > 0 ? [`${label}: ${names.join(", ")}`] : [];
  return [
    ...(canary === undefined ? [] : [`Canary: ${canary}`]),
    ...waves.flatMap(({ name, arrays, atOnce }) => list(`Wave ${name}${atOnce ? ` (${atOnce} at once)` : ""}`, arrays)),
    ...list("Arrays left out", leftOut?.arrays),
    ...list("Sections left out", leftOut?.sections),
  ];
}
