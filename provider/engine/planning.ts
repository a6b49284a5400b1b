// Plans a fleet: each array by itself, and then what takes all of them, which is finding duplicates and the impact.
import { omitBy } from "es-toolkit";
import type { Desired } from "../../schema/desired.js";
import type { Unchecked } from "../../schema/report.js";
import { draftPlan, emptyResult, type Draft, type DraftOptions } from "../plan/draft.js";
import { noteRequestsOut } from "../plan/guards/waiting-certificates.js";
import { readArray, unknownImpact, wasPlanned, type ArrayReading } from "../plan/impact/read-array.js";
import type { Scope } from "../plan/steps.js";
import { managesNothing, managesNothingChosen, uncheckedByEmptyValues } from "../plan/unchecked.js";
import { areAllTested } from "../who/restrictions.js";
import type { ClientSource, Fleet, Target } from "./fleet.js";
import { findDuplicateArrays } from "./same-arrays.js";

export interface PlanOptions extends DraftOptions {
  /** Sections that stay as the array has them. The guards judge the result without them. */
  skippedSections?: readonly string[];
  /** The arrays that this run will not write. They are due no secret again, or they could never be in sync. */
  onlyRead?: ReadonlySet<string>;
  /** Called as each array is planned. */
  onDone?: () => void;
}

/** Gives each target's draft, in the order of the targets. */
export async function draftPlans(fleet: Fleet, targets: Target[], options: PlanOptions): Promise<Map<Target, Draft>> {
  const { signal, directories } = fleet;
  fleet.declareAccounts(targets);
  const impacts = options.impact ? createImpactSteps(fleet, targets) : undefined;
  const nextPlace = createFleetOrder();

  const draftOne = async (target: Target, clientFor: ClientSource): Promise<[Target, Draft]> => {
    const { name } = target;
    const { access, scope } = skipSections(target, options.skippedSections ?? []);
    const ownOptions = options.onlyRead?.has(name) ? { ...options, resendSecrets: false } : options;
    const request = { array: clientFor(target), access, scope, options: ownOptions, directories };
    if (signal.aborted) return [target, { ...request, result: emptyResult(name), steps: [] }];

    // A drift check has no digest to keep to, so it need not wait for a slow array.
    const place = !options.drift && access.directoryServers ? nextPlace() : undefined;
    const draft = await draftPlan(name, request, place?.inFleetOrder);
    place?.leave();
    if (!options.drift) await noteRequestsOut(draft);
    if (options.skippedSections?.length)
      draft.result.unchecked = draft.result.unchecked.map((each) =>
        each === managesNothing ? managesNothingChosen : each,
      );
    draft.result.unchecked.push(...uncheckedByEmptyValues(scope.emptyValues), ...uncheckedByUnreadPfx(access));
    await impacts?.readBeforeLogout(draft);
    keepLoginForWrites(fleet, draft);
    return [target, draft];
  };
  const drafts = new Map(await fleet.run(targets, draftOne, options.onDone));

  rejectDuplicateArrays([...drafts.values()]);
  if (!signal.aborted) await impacts?.addTo(drafts);
  return drafts;
}

/** A skipped section counts as declared by someone else, so that a guard can still ask a directory with its password. */
function skipSections(target: Target, skipped: readonly string[]): { access: Desired; scope: Scope } {
  const scope = { emptyValues: target.emptyValues, ...target.scope };
  if (skipped.length === 0) return { access: target.access, scope };
  const access: Desired = omitBy(target.access, (_, section) => skipped.includes(section));
  // An exclusive trust store spares the declared CAs, whether they are compared or not.
  if (access.trustStore && !access.trustedCertificates) {
    const keep = [...(access.trustStore.keep ?? []), ...Object.keys(target.access.trustedCertificates ?? {})];
    access.trustStore = { ...access.trustStore, keep };
  }
  const emptyValues = scope.emptyValues?.filter(({ path }) => !skipped.includes(path[0] ?? ""));
  return { access, scope: { ...scope, emptyValues, declaredByOthers: [target.access] } };
}

function keepLoginForWrites(fleet: Fleet, { array, steps }: Draft): void {
  if (fleet.writes && steps.length > 0) fleet.keepLogin(array);
}

/** Two entries for one array would undo each other's changes for ever. */
function rejectDuplicateArrays(drafts: Draft[]): void {
  const duplicates = findDuplicateArrays(drafts.map(({ result }) => result));
  for (const draft of drafts) {
    const cause = duplicates.get(draft.result);
    if (cause === undefined) continue;
    draft.result.errors.push({ code: "wrong-array", message: `${cause} Keep one entry, with both controllers.` });
    draft.result.status = "failed";
    draft.steps = [];
  }
}

/**
 * A plan and its digest must be the same with an impact as without. Failed binds can change a plan, since they use up
 * the run's budget. So whatever costs a bind, on an array or from this machine, waits until all plans are made. An array
 * that can be read without a bind is read at once, which saves a second connection and login.
 */
function createImpactSteps(
  fleet: Fleet,
  targets: Target[],
): { readBeforeLogout(draft: Draft): Promise<void>; addTo(drafts: Map<Target, Draft>): Promise<void> } {
  const others = targets.map(({ access }) => access);
  const earlyReadings = new Map<Draft, ArrayReading>();

  const read = async (target: Target, draft: Draft, clientFor: ClientSource): Promise<ArrayReading> => {
    if (fleet.signal.aborted) return { impacts: [unknownImpact("the run was interrupted")] };
    // A plan can still fail after its early reading, when another entry turns out to be the same array.
    const early = wasPlanned(draft) ? earlyReadings.get(draft) : undefined;
    if (early) return early;
    const reading = await readArray({ ...draft, array: clientFor(target) }, others);
    keepLoginForWrites(fleet, draft);
    return reading;
  };

  return {
    async readBeforeLogout(draft) {
      const needsNoBind = draft.directoryServers !== undefined && areAllTested(draft.directoryServers);
      if (needsNoBind && !fleet.signal.aborted) earlyReadings.set(draft, await readArray(draft, others));
    },
    async addTo(drafts) {
      const readings = await fleet.run([...drafts], async ([target, draft], clientFor) => ({
        result: draft.result,
        reading: await read(target, draft, clientFor),
      }));
      await Promise.all(readings.map(async ({ result, reading }) => (result.impact = await fleet.findImpact(reading))));
    },
  };
}

/** One array's place in the order of the document. */
interface Place {
  /** Starts work once every earlier array has started its own, or has left. It does not wait for theirs to end. */
  inFleetOrder: <Result>(start: () => Promise<Result>) => Promise<Result>;
  /** Lets later arrays go ahead. */
  leave: () => void;
}

/**
 * Gives a function that hands out places. When failed binds use up a run's budget, the order of the tests decides which
 * bind passwords a plan rewrites. `apply --expect-plan` has to arrive at the same ones, however fast each array answers.
 */
function createFleetOrder(): () => Place {
  let allHaveLeft: Promise<unknown> = Promise.resolve();
  return () => {
    const earlierHaveLeft = allHaveLeft;
    let leave = (): void => undefined;
    const thisHasLeft = new Promise<void>((resolve) => (leave = resolve));
    allHaveLeft = Promise.all([earlierHaveLeft, thisHasLeft]);
    return {
      leave,
      async inFleetOrder(start) {
        await earlierHaveLeft;
        const started = start();
        leave();
        return started;
      },
    };
  };
}

/** `drift --no-password-check` goes on without a `pfx` that it cannot open, and then does not know the certificate. */
function uncheckedByUnreadPfx({ serverCertificates = {} }: Desired): Unchecked[] {
  return Object.entries(serverCertificates)
    .filter(([, { certificate }]) => certificate === undefined)
    .map(([position]) => ({
      code: "server-certificate-unread",
      resource: `serverCertificates.${position}`,
      reason: "Its `pfx` or `passphrase` could not be read, so the certificate was not compared.",
    }));
}
