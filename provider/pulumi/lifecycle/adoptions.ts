// A rename in two `--target` steps, or a move to another stack, creates the new resource in one run and deletes the old one
// in a later run. That run never hears of the new resource. So each create notes when it took an entry over, and an older
// resource leaves such an entry on the array.
import { abandonedKeys } from "../../plan/steps.js";
import type { Kind } from "../../resources/kind.js";
import { kinds } from "../../resources/kinds.js";
import type { State } from "../model/outputs.js";

/** When each entry was last taken over by a resource, in milliseconds. It outlasts the run. */
export interface AdoptionLog {
  timeOf(entry: string): number | undefined;
  record(entry: string, time: number): void;
  forget(entry: string): void;
}

/**
 * Notes the entries that a resource has taken over, and forgets its notes on those that it has given up, so that an earlier
 * resource may remove them again. `before` is undefined for a create, and `after` for a delete.
 */
export async function recordAdoptions(
  adoptions: AdoptionLog | undefined,
  wwn: string | undefined,
  before: State | undefined,
  after: State | undefined,
): Promise<void> {
  if (!adoptions) return;
  for (const kind of kinds) {
    const entriesOnlyIn = async (one: State | undefined, other: State | undefined): Promise<string[]> => {
      const keys = await abandonedKeys(kind, {
        previouslyManaged: one?.applied,
        declaredByOthers: other && [other.applied],
      });
      return [...keys].map((key) => entryName(wwn, kind, key));
    };
    for (const entry of await entriesOnlyIn(after, before)) adoptions.record(entry, after?.writtenAt ?? 0);
    for (const entry of await entriesOnlyIn(before, after)) {
      const isOwnNote = (adoptions.timeOf(entry) ?? 0) <= (before?.writtenAt ?? 0);
      if (isOwnNote) adoptions.forget(entry);
    }
  }
}

/**
 * `isAdopted` tells a plan whether another resource took an entry over after this one's last write. Once the plan is made,
 * `warnings` names the entries that were spared for that reason.
 */
export function adoptedSince(
  adoptions: AdoptionLog | undefined,
  wwn: string | undefined,
  state: State | undefined,
): { isAdopted: (kind: Kind, key: string) => boolean; warnings: () => string[] } {
  const spared = new Set<string>();
  return {
    isAdopted(kind, key) {
      const isNewer = (adoptions?.timeOf(entryName(wwn, kind, key)) ?? 0) > (state?.writtenAt ?? 0);
      if (isNewer) spared.add(`${kind.name} ${key.replace(/#\d+$/, "")}`.trim());
      return isNewer;
    },
    warnings: () =>
      [...spared].map(
        (entry) =>
          `${entry} is not removed, since another Pulumi resource took it over later. If none declares it now, remove it with \`santricity-access apply\` or in System Manager.`,
      ),
  };
}

function entryName(wwn: string | undefined, kind: Kind, key: string): string {
  return JSON.stringify([wwn, kind.name, key]);
}
