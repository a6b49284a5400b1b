// Adding a directory server turns off the legacy interface. Comparing each kind by itself cannot see that coming, so this
// adds the write that turns it on again where it is declared on, and makes the server's effect say what will happen.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { directoryServers, turnsOffLegacyInterface } from "../resources/directory-servers.js";
import { singleEntryKey } from "../resources/kind.js";
import { isOlderThan12, legacyInterface, readLegacyInterface } from "../resources/legacy-interface.js";
import { stepsOf, type Step } from "../resources/step.js";
import { isIgnored } from "./places.js";
import { stepFor, type Scope } from "./steps.js";

const interruptsLegacyInterface =
  "adding a directory server turns off the legacy (SYMbol) interface for a moment; it is declared on, so it is then turned on again";

const on = new Map([[singleEntryKey, { enabled: true }]]);
const off = new Map([[singleEntryKey, { enabled: false }]]);

/** Gives the steps with that write among them. `drift` gets only the effect, since the interface is still as declared. */
export async function keepLegacyInterface(
  array: ArrayClient,
  access: Desired,
  steps: Step[],
  { declaredByOthers = [], ignored, drift }: Scope & { drift?: boolean },
): Promise<Step[]> {
  // The first addition is the one that turns the interface off.
  const addition = stepsOf(directoryServers, steps).find(({ change }) => change.action === "add");
  // In Pulumi another resource may declare the interface, and that one is not written if it has not changed.
  const declaring = [...declaredByOthers, access].findLast((each) => each.legacyInterface?.enabled !== undefined);
  if (!addition) return steps;

  const otherEffects = addition.change.effects.filter((effect) => effect !== turnsOffLegacyInterface);
  const isOn = await readLegacyInterface(array);
  // Firmware before 12.0 has the interface even if it has no switch for it.
  if (!(isOn ?? (await isOlderThan12(array)))) addition.change.effects = otherEffects;
  const restoring = { ...restoringStep(), makesUpFor: addition };
  if (!isOn || declaring?.legacyInterface?.enabled !== true || isIgnored(restoring, ignored)) return steps;

  addition.change.effects = [interruptsLegacyInterface, ...otherEffects];
  if (drift) return steps;
  const lastAddition = steps.findLastIndex(({ kind, change }) => kind === addition.kind && change.action === "add");
  return steps.toSpliced(lastAddition + 1, 0, restoring);
}

/** The write that turns on an interface that is on now. It ends where it began, so it does not widen access. */
export function restoringStep(): Step {
  const step = stepFor(legacyInterface, singleEntryKey, { wanted: on, live: off });
  return {
    ...step,
    approved: step.change.differences,
    change: {
      ...step.change,
      differences: [{ field: "enabled", from: "turned off by the new directory server", to: true }],
      effects: ["the legacy (SYMbol) interface is on now, and is on afterwards"],
      widensAccess: false,
    },
  };
}
