// Compares what is declared with what an array holds, kind by kind, and gives the steps in the order of writing.
import type { Desired, EmptyValue } from "../../schema/desired.js";
import type { Change, Failure } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import type { LiveServer } from "../resources/directory-tests.js";
import type { Declared, Entries, Kind, ReadOptions, Comparison } from "../resources/kind.js";
import { kinds } from "../resources/kinds.js";
import type { Step } from "../resources/step.js";
import type { Directories } from "../who/directories.js";
import { refusalForEmptyValues, isIgnored, type Place } from "./places.js";

/** Which entries a comparison may touch. The command sets only `emptyValues`; the rest is for Pulumi. */
export interface Scope {
  /** No list counts as complete, as for a single Pulumi resource, which manages only itself. */
  partial?: boolean;
  /** What Pulumi managed before. An entry of it that is no longer declared is removed, unless that weakens the array. */
  previouslyManaged?: Desired | Desired[];
  /** What other Pulumi resources declare for this array. An entry of `previouslyManaged` that one of them took over stays. */
  declaredByOthers?: Desired[];
  /** The entries of `previouslyManaged` that a Pulumi resource took over in an earlier run or another process, and that therefore stay. */
  adopted?: EntryId[];
  /** The keys that were left without a value. A step that would remove or reset something there is refused. */
  emptyValues?: EmptyValue[];
  /** A step that lies wholly within these places is dropped, as under Pulumi's `ignoreChanges`. */
  ignored?: Place[];
}

/** An entry on an array, by the name of its kind and its key there. */
export interface EntryId {
  kind: string;
  key: string;
}

const adviceForMixedFirmware = " To leave it out only where it is missing, list it in defaults.whereSupported.";

type Options = Scope & Omit<ReadOptions<unknown>, "wanted">;

/** What the array holds of each managed kind, by key. */
type LiveEntries = Map<Kind, Map<string, unknown>>;

/** One kind's entries as `findSteps` read them. Undefined if it did not. */
export function liveOf<Want, Have>(kind: Kind<Want, Have>, live: LiveEntries): Map<string, Have> | undefined {
  return live.get(kind) as Map<string, Have> | undefined;
}

/** Reads what is declared and compares it. A section that the firmware lacks gives an error, and the others go on. */
export async function findSteps(
  array: ArrayClient,
  access: Desired,
  options: Options,
): Promise<{ steps: Step[]; errors: Failure[]; live: LiveEntries }> {
  const live: LiveEntries = new Map();
  // All reads end before this returns, so that none logs in again after the logout.
  const outcomes = await Promise.allSettled(kinds.map((kind) => stepsOfKind(kind, array, access, options)));

  const steps: Step[] = [];
  const errors: Failure[] = [];
  for (const [index, outcome] of outcomes.entries()) {
    if (outcome.status === "rejected") {
      if (!hasCode(outcome.reason, "unsupported")) throw outcome.reason;
      const resource = kinds[index]?.name;
      const advice = array.whereSupported.includes(resource ?? "") ? "" : adviceForMixedFirmware;
      errors.push({ code: outcome.reason.code, resource, message: outcome.reason.message + advice });
    } else if (outcome.value) {
      steps.push(...outcome.value.steps.filter((step) => !isIgnored(step, options.ignored)));
      live.set(outcome.value.kind, outcome.value.live);
    }
  }
  for (const step of steps) step.refusal ??= refusalForEmptyValues(step, access, options.emptyValues ?? []);
  return { steps: inWriteOrder(steps), errors, live };
}

/** Undefined for a kind that is not managed. */
async function stepsOfKind(
  kind: Kind,
  array: ArrayClient,
  access: Desired,
  options: Options,
): Promise<{ kind: Kind; live: Map<string, unknown>; steps: Step[] } | undefined> {
  const declared = await kind.declared(access);
  const declaredByOthers = [access, ...(options.declaredByOthers ?? [])];
  const abandoned = await abandonedKeys(kind, { ...options, declaredByOthers });
  if (!declared && abandoned.size === 0) return undefined;
  const wanted = declared?.entries ?? new Map<string, unknown>();
  const live = await kind.read(array, { ...options, wanted });
  const scoped = declared && { ...declared, complete: declared.complete && !options.partial };
  return { kind, live, steps: compareKind(kind, scoped, live, abandoned) };
}

/** Pure: the steps that take one kind from what the array holds to what is declared. */
export function compareKind(
  kind: Kind,
  declared: Declared<unknown> | undefined,
  live: Map<string, unknown>,
  abandoned: Set<string> = new Set(),
): Step[] {
  const entries = declared?.entries ?? new Map<string, unknown>();
  const wanted = kind.matchUp?.(entries, live) ?? entries;
  const shouldBeRemoved = (key: string, have: unknown): boolean =>
    Boolean(
      declared?.complete || declared?.absent?.(key, have) || (abandoned.has(key) && kind.removedOnDestroy?.(have)),
    );
  const surplus = [...live].filter(([key, have]) => !wanted.has(key) && shouldBeRemoved(key, have)).map(([key]) => key);
  // Sorted, since arrays reorder their lists and a plan must not change with that.
  return [...wanted.keys(), ...surplus.sort((a, b) => a.localeCompare(b, "en", { numeric: true }))]
    .map((key) => stepFor(kind, key, { wanted, live }))
    .filter((step) => step.change.differences.length > 0);
}

/** The entries that were managed before, and that no other resource has taken over. */
async function abandonedKeys(
  kind: Kind,
  { previouslyManaged = [], declaredByOthers = [], adopted = [] }: Scope,
): Promise<Set<string>> {
  const listDeclaredKeys = async (documents: Desired[]): Promise<string[]> => {
    const declared = await Promise.all(documents.map(async (access) => kind.declared(access)));
    return declared.flatMap((each) => [...(each?.entries.keys() ?? [])]);
  };
  const keys = new Set(kind.removedOnDestroy ? await listDeclaredKeys([previouslyManaged].flat()) : []);
  if (keys.size > 0) for (const key of await listDeclaredKeys(declaredByOthers)) keys.delete(key);
  for (const entry of adopted) if (entry.kind === kind.name) keys.delete(entry.key);
  return keys;
}

/** The same for all kinds. */
export async function listAbandonedEntries(scope: Scope): Promise<EntryId[]> {
  const list = async (kind: Kind): Promise<EntryId[]> =>
    [...(await abandonedKeys(kind, scope))].map((key) => ({ kind: kind.name, key }));
  return (await Promise.all(kinds.map(list))).flat();
}

/** Compares the entry with this key. The step has no differences if the entry is as declared. */
export function stepFor(kind: Kind, key: string, all: Entries<unknown, unknown>): Step {
  const want = all.wanted.get(key);
  const have = all.live.get(key);
  const isOnNeitherSide = want === undefined && have === undefined;
  const comparison: Comparison = isOnNeitherSide ? { differences: [] } : kind.compare(want, have, all);
  const { differences, effects = [], untested, carriedSecrets = [], ...notes } = comparison;
  const change: Change = {
    resource: kind.name,
    entry: isOnNeitherSide ? undefined : kind.label?.(want ?? have),
    action: want === undefined ? "remove" : have === undefined ? "add" : "update",
    differences,
    effects,
    ...(untested && { untested }),
    widensAccess: differences.some(({ looser }) => looser === "document" || looser === "both"),
  };
  const rewritesSecret = differences.some(({ secret }) => secret);
  return { kind, key, want, have, all, change, rewritesSecret, carriedSecrets, ...notes };
}

/**
 * Additions and updates come before removals, so that nothing is missing in between. Removals go in reverse, so that a
 * server goes before its certificate. What may end this run's own access comes last.
 */
function inWriteOrder(steps: Step[]): Step[] {
  const writes = steps.filter(({ change }) => change.action !== "remove");
  const removals = steps.filter(({ change }) => change.action === "remove").reverse();
  return [...writes.filter(({ kind }) => !kind.last), ...removals, ...writes.filter(({ kind }) => kind.last)];
}

/** Whoever has both can manage access to an array, in the web UI as well as through the API. */
export const rolesToManage = ["security.admin", "storage.monitor"];

/** A plan, or what is left of one, as it is put to the guards. */
export interface Proposal {
  array: ArrayClient;
  access: Desired;
  steps: Step[];
  directories: Directories;
  /** The directory servers with the outcome of their tests, if the plan read them. */
  directoryServers?: Map<string, LiveServer>;
  /** What other Pulumi resources declare for this array. */
  declaredByOthers?: Desired[];
  /** The plan is that of a single Pulumi resource, so others may write before it does. */
  isPartial?: boolean;
  /** The guards passed a moment ago, and this run has written since. */
  isUnderWay?: boolean;
}
