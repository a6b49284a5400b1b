// Which of a document's waivers decides, for a rule of `review` or for something that a run could not check.
import type { Unchecked } from "../../schema/report.js";
import type { Waiver } from "../../schema/waivers.js";

/** Of the waivers that cover the array, the one that ends last. It holds through its last day in UTC. */
export function chooseWaiver(waivers: Waiver[], array: string, now: Date): Unchecked["waiver"] {
  const covering = waivers.filter(({ arrays }) => arrays?.includes(array) ?? true);
  const [last] = covering.sort((a, b) => b.until.localeCompare(a.until));
  return last && { reason: last.reason, until: last.until, ended: last.until < now.toISOString().slice(0, 10) };
}

/** The entries of one array, each with the waiver for its code if there is one. */
export function withWaivers(unchecked: Unchecked[], array: string, waivers: Waiver[] = []): Unchecked[] {
  return unchecked.map((entry) => {
    const forCode = waivers.filter((waiver) => waiver.unchecked === entry.code);
    const waiver = chooseWaiver(forCode, array, new Date());
    return waiver ? { ...entry, waiver } : entry;
  });
}

/** The entries that fail a strict run. */
export function listUnwaived(unchecked: Unchecked[]): Unchecked[] {
  return unchecked.filter(({ waiver }) => waiver === undefined || waiver.ended);
}
