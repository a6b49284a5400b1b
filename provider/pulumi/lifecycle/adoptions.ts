// A rename in two `--target` steps, or a move to another stack, creates the new resource in one run and deletes the old one
// in a later run. That run never hears of the new resource. So each create notes when it took an entry over, and an older
// resource leaves such an entry on the array.
import type { Desired } from "../../../schema/desired.js";
import { abandonedKeys } from "../../plan/steps.js";
import type { Kind } from "../../resources/kind.js";
import { kinds } from "../../resources/kinds.js";
import type { State } from "../model/state.js";

/** When each entry was last taken over by a resource, in milliseconds. It outlasts the run. */
export interface AdoptionLog {
  timeOf(entry: string): number | undefined;
  record(entry: string, time: number): void;
}

interface Keeper {
  adoptions?: AdoptionLog;
}

/** Notes the entries that `state` manages and `before` did not. */
export async function recordAdoptions(
  { adoptions }: Keeper,
  wwn: string | undefined,
  state: State,
  before: Desired | undefined,
): Promise<void> {
  for (const kind of kinds) {
    for (const key of await abandonedKeys(kind, { formerly: state.applied, elsewhere: before && [before] }))
      adoptions?.record(entryName(wwn, kind, key), state.writtenAt ?? 0);
  }
}

/** Tells a plan which entries were taken over after a resource's last write. The warnings name those that it asked about. */
export function adoptedSince(
  { adoptions }: Keeper,
  wwn: string | undefined,
  state: State | undefined,
): { isAdopted: (kind: Kind, key: string) => boolean; warnings: () => string[] } {
  const kept = new Set<string>();
  return {
    isAdopted(kind, key) {
      const isNewer = (adoptions?.timeOf(entryName(wwn, kind, key)) ?? 0) > (state?.writtenAt ?? 0);
      if (isNewer) kept.add(`${kind.name} ${key.replace(/#\d+$/, "")}`.trim());
      return isNewer;
    },
    warnings: () =>
      [...kept].map(
        (entry) =>
          `${entry} is not removed, since another Pulumi resource took it over later. If none declares it now, remove it with \`santricity-access apply\` or in System Manager.`,
      ),
  };
}

function entryName(wwn: string | undefined, kind: Kind, key: string): string {
  return JSON.stringify([wwn, kind.name, key]);
}
