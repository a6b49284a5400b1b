// Adding a directory server turns off the legacy interface, which another resource may declare on. If the run knows that
// resource by then, the server's own plan turns the interface on again. But Pulumi may send it later, as under `dependsOn`.
// So a server leaves a note in the run, and a resource that finds the note is updated even though it has not changed.
import type { DesiredArray } from "../../../schema/desired.js";
import type { ArrayResult } from "../../../schema/report.js";
import { firstServerAddition, restoringStep } from "../../plan/keep-legacy-interface.js";
import { isWithin } from "../../plan/places.js";
import type { Plan } from "./planning.js";
import { legacyInterface } from "../../resources/legacy-interface.js";
import { stepsOf } from "../../resources/step.js";
import { sectionsOf } from "../model/inputs.js";
import { valueAt } from "../model/properties.js";
import type { InputsWithIgnored } from "./ignore-changes.js";
import { toPlaces } from "./ignored-places.js";
import type { Run } from "./run.js";

const place = ["legacyInterface", "enabled"];

/** Leaves the note if this plan adds a directory server and does not see to the interface itself. */
export function noteServerAddition(run: Run, array: DesiredArray, { steps }: Plan): void {
  if (firstServerAddition(steps) && stepsOf(legacyInterface, steps).length === 0)
    run.declared.noteLegacyInterfaceGoesOff(array);
}

/** Whether the resource declares the interface on, and a plan of this run turns it off. This asks the array nothing. */
export function mayLoseLegacyInterface(run: Run, array: DesiredArray, { inputs, ignored }: InputsWithIgnored): boolean {
  const isDeclaredOn = valueAt(sectionsOf(inputs), place) === true && !isWithin(place, toPlaces(inputs, ignored));
  return isDeclaredOn && run.declared.legacyInterfaceGoesOff(array);
}

/** In a preview the server has not been added yet, so the plan sees no difference where the update will find one. */
export function withRestoringChange(result: ArrayResult): ArrayResult {
  const { changes, unchecked, notApplicable = [] } = result;
  const isCovered = [...changes, ...unchecked, ...notApplicable].some(
    ({ resource }) => resource === legacyInterface.name,
  );
  return isCovered || result.errors.length > 0 ? result : { ...result, changes: [...changes, restoringStep().change] };
}
