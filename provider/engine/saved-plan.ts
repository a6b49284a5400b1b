// A saved plan admits the changes that it lists, on the arrays that it saw. `apply` plans afresh and holds that plan against
// the saved one, so whatever is done already is no obstacle.
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { memoize } from "es-toolkit";
import type { Desired } from "../../schema/desired.js";
import type { Plan } from "../../schema/plan.js";
import type { Change } from "../../schema/report.js";
import type { Wave } from "../../schema/rollout.js";
import type { SavedPlan } from "../../schema/saved-plan.js";
import { InputError } from "../formats/input-error.js";
import { isMap, valueAt } from "../formats/properties.js";
import { reviewedPartOf } from "../plan/change.js";
import { certificateReload } from "../resources/certificate-reload.js";
import type { Target } from "./fleet.js";
import { withoutSecrets } from "./references.js";

const version = 1;

type SavedArray = SavedPlan["arrays"][number];

/** How one array has moved on since a plan was saved. */
export interface Departure {
  name: string;
  /** A whole sentence, if it is not the array that the plan saw. */
  reason?: string;
  /** What would be done now, and the saved plan does not list. */
  unlisted: Change[];
  /** What the saved plan lists in its place, or lists and the document no longer asks for. */
  outdated: Change[];
}

/** `targets` are in the order of `plans`. */
export function toSavedPlan(
  plans: Plan[],
  targets: Target[],
  run: Pick<SavedPlan, "resendSecrets" | "waves" | "leftOut">,
): SavedPlan {
  const arrays = plans.map((plan, index): SavedArray => {
    const { name, wwn } = plan.result;
    const changes = listChanges(plan);
    const hashSection = createSectionHasher(targets[index]?.access ?? {});
    const declared = Object.fromEntries(changes.map(sectionOf).map((section) => [section, hashSection(section)]));
    return { name, wwn, changes, declared };
  });
  const content = { ...run, arrays };
  return { version, checksum: hash(content), ...content };
}

/** Throws an InputError with the cause. */
export async function parseSavedPlan(text: string): Promise<SavedPlan> {
  const damaged = (cause: string): InputError => new InputError(`${cause} Save a new one with \`plan --out\`.`);
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    throw damaged("This is no saved plan, or it was cut short: it is not valid JSON.");
  }
  if (!isMap(parsed) || !("checksum" in parsed)) throw damaged("This is no saved plan.");
  const { version: found, checksum, ...content } = parsed;
  if (typeof found === "number" && found > version)
    throw new InputError(
      `This plan has format ${found}, and this release reads ${version}. Upgrade santricity-access.`,
    );

  const [{ Ajv }, { savedPlan }] = await Promise.all([import("ajv"), import("../../schema/saved-plan.js")]);
  const isWellFormed = new Ajv({ allowUnionTypes: true }).compile<SavedPlan>(savedPlan);
  if (checksum !== hash(content) || !isWellFormed(parsed)) throw damaged("This plan was damaged or edited.");
  return parsed;
}

/** The arrays of a fresh plan that the saved one does not admit. `targets` are in the order of `plans`. */
export function findDepartures(saved: SavedPlan, plans: Plan[], targets: Target[], skipped: string[]): Departure[] {
  const byWwn = new Map(saved.arrays.map((array) => [array.wwn, array]));
  const byName = new Map(saved.arrays.map((array) => [array.name, array]));
  return plans.flatMap((plan, index) => {
    const { name, wwn, errors } = plan.result;
    const changes = listChanges(plan);
    // Nothing is written to an array that could not be read, and it has an error of its own.
    if (wwn === undefined || (errors.length > 0 && changes.length === 0)) return [];
    const seen = byWwn.get(wwn);
    if (seen)
      return compareArray(seen, changes, targets[index]?.access ?? {}, skipped).map((found) => ({ name, ...found }));

    const earlierWwn = byName.get(name)?.wwn;
    if (earlierWwn === undefined && changes.length === 0) return [];
    const reason = earlierWwn
      ? `The saved plan saw the array with WWN ${earlierWwn} here, and this one has ${wwn}.`
      : "The saved plan did not see this array.";
    return [{ name, reason, unlisted: changes, outdated: [] }];
  });
}

/** One sentence for each way in which the document's fleet is no longer the plan's. */
export function describeFleetChanges(saved: SavedPlan, plans: Plan[], names: string[], waves?: Wave[]): string[] {
  const present = new Set([...names, ...plans.map(({ result }) => result.wwn)]);
  const gone = saved.arrays.filter(
    ({ name, wwn, changes }) => changes.length > 0 && !present.has(name) && !present.has(wwn),
  );
  const show = (list: Wave[] = []): string =>
    list
      .map(
        ({ name, arrays, atOnce }) => `${name} (${[...arrays, ...(atOnce ? [`${atOnce} at once`] : [])].join(", ")})`,
      )
      .join(", ") || "none";
  return [
    ...gone.map(({ name }) => `The saved plan changes ${name}, which is no longer in the document.`),
    ...(isDeepStrictEqual(saved.waves, waves)
      ? []
      : [`The waves were ${show(saved.waves)}, and are now ${show(waves)}.`]),
  ];
}

function compareArray(
  seen: SavedArray,
  changes: Change[],
  access: Desired,
  skipped: string[],
): Omit<Departure, "name">[] {
  // A run that stopped between a certificate and its reload has left the reload to do.
  const mayOweReload = seen.changes.some(({ resource }) => /certificate/i.test(resource));
  const unlisted = subtract(changes, seen.changes).filter(
    ({ resource }) => !(mayOweReload && resource === certificateReload.name),
  );
  // A listed change that is no longer planned has been made, unless the document has changed there.
  const hashSection = createSectionHasher(access);
  const isOutdated = (change: Change): boolean =>
    unlisted.some(({ resource, entry }) => resource === change.resource && entry === change.entry) ||
    (!skipped.includes(sectionOf(change)) && seen.declared[sectionOf(change)] !== hashSection(sectionOf(change)));
  const outdated = subtract(seen.changes, changes).filter(isOutdated);
  return unlisted.length + outdated.length > 0 ? [{ unlisted, outdated }] : [];
}

/** The changes, less each difference that `others` has too. An entry may be there twice, so each of those counts once. */
function subtract(changes: Change[], others: Change[]): Change[] {
  const keyOf = ({ resource, entry, action, untested }: Change, difference: Change["differences"][number]): string =>
    JSON.stringify([resource, entry, action, Boolean(untested), reviewedPartOf(difference)]);
  const counts = new Map<string, number>();
  const count = (key: string, step: number): number => counts.set(key, (counts.get(key) ?? 0) + step).get(key) ?? 0;
  for (const change of others) for (const difference of change.differences) count(keyOf(change, difference), 1);
  return changes
    .map((change) => ({
      ...change,
      differences: change.differences.filter((each) => count(keyOf(change, each), -1) < 0),
    }))
    .filter(({ differences }) => differences.length > 0);
}

/** A step that makes up for a side effect is shown in other words than the difference that it will find. */
function listChanges({ result, steps }: Plan): Change[] {
  return result.changes.map((change, index) => ({
    ...change,
    differences: steps[index]?.approved ?? change.differences,
  }));
}

function sectionOf({ resource }: Change): string {
  return resource.split(".")[0] ?? resource;
}

function createSectionHasher(access: Desired): (section: string) => string {
  return memoize((section: string) => {
    const declared = withoutSecrets({ [section]: valueAt(access, [section]) });
    return hash(declared).slice(0, 16);
  });
}

function hash(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex");
}
