// What a provider can do on an array while it is that job's turn. The array is logged in, and no other job is at work on it.
import type { Desired } from "../../schema/desired.js";
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult, Change, Impact } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { applyPlan, checkWithoutWriting } from "../plan/apply.js";
import { addressOf } from "../plan/change.js";
import { draftPlan, emptyResult, type Draft, type DraftOptions } from "../plan/draft.js";
import { noteRequestsOut } from "../plan/guards/waiting-certificates.js";
import { checkReach } from "../plan/health.js";
import { readArray } from "../plan/impact/read-array.js";
import { placesOfStep, type Place } from "../plan/places.js";
import { findSteps, type Scope } from "../plan/steps.js";
import type { Answer } from "../who/answer.js";
import { createDirectories } from "../who/directories.js";
import { readLoginSettings } from "../who/login-settings.js";
import { createAnswerer, settingsNeededFor, type Question } from "../who/question.js";
import type { Fleet, Target } from "./fleet.js";
import { declaresEntry, readHeldEntries, type HeldEntry } from "./held-entries.js";
import { leaveAlone } from "./ignored-places.js";
import { withLiveValues } from "./live-values.js";
import { isReady, toPlan } from "./plan.js";
import type { Properties } from "../formats/properties.js";
import { completeMetadata, type ServiceProviderMetadata } from "./service-provider-metadata.js";

export type { HeldEntry };

export class Turn {
  /** By digest, what was read for each plan of this turn. Unlike a plan, it holds secrets. */
  readonly #drafts = new Map<string, Draft>();

  constructor(
    private readonly fleet: Fleet,
    private readonly client: ArrayClient,
    readonly wwn: string | undefined,
  ) {}

  /** Reads from the array as it is now, since an earlier job may have changed it. */
  read<T>(work: (array: ArrayClient) => Promise<T>): Promise<T> {
    this.client.forget();
    return work(this.client);
  }

  /** The sections to plan, and the places for their scope to ignore, so that these places stay as the array has them. */
  leaveAlone(access: Desired, places: Place[]): Promise<{ access: Desired; places: Place[] }> {
    return leaveAlone(this.client, access, places);
  }

  /** Compares the array with these sections, and writes nothing. The array's failures are in the plan. */
  async plan({ name, access, scope = {} }: Omit<Target, "connection">, options: DraftOptions = {}): Promise<Plan> {
    // A provider's session may last long, so each plan asks the directories afresh.
    const directories = createDirectories(this.fleet.binds);
    const draft = await draftPlan(name, { array: this.client, access, scope, options, directories });
    if (!options.drift && !scope.partial) await noteRequestsOut(draft);
    const plan = toPlan(draft);
    this.#drafts.set(plan.digest, draft);
    return plan;
  }

  /** Who gains and who loses a role by a plan of this turn. It may be asked in a later turn of the same handle. */
  async findImpact(plan: Plan): Promise<Impact> {
    const draft = this.#findDraft(plan);
    return this.fleet.findImpact(await readArray(draft, draft.scope.declaredByOthers ?? []));
  }

  /** The changes that a plan would have, found by reading alone: no server is tested and no guard is asked. */
  async compare(access: Desired, scope: Scope): Promise<Change[]> {
    const { steps } = await this.read((array) => findSteps(array, access, { ...scope, checkPasswords: false }));
    return steps.map(({ change }) => change);
  }

  /** Writes what a plan of this turn approves. A plan with a refusal writes nothing. */
  async apply(plan: Plan): Promise<ArrayResult> {
    if (!this.fleet.writes) throw new Error("This session was not opened for writing.");
    const draft = this.#findDraft(plan);
    return isReady(plan) ? applyPlan(plan, draft, this.fleet.signal) : checkWithoutWriting(plan, draft);
  }

  /** Has the array test its directory servers, as before a later wave. The result has an error for each that fails. */
  async checkReach({ name, access }: Pick<Target, "name" | "access">): Promise<ArrayResult> {
    const result = emptyResult(name);
    await checkReach({ array: this.client, access, scope: {}, result });
    return result;
  }

  /** The place of each difference in a plan of this turn, and whether the array lacks every entry of the plan's first kind. */
  locateDrift(plan: Plan): { places: Place[]; isAllMissing: boolean } {
    const { steps } = this.#findDraft(plan);
    const missing = steps.filter(({ change }) => change.action === "add");
    return { places: steps.flatMap(placesOfStep), isAllMissing: missing.length === steps[0]?.all.wanted.size };
  }

  /** The entries of the chosen kinds that the array holds now, and for each whether one of these sections declares it. */
  readHeldEntries(isChosen: (resource: string) => boolean, declared: Desired[]): Promise<HeldEntry[]> {
    return this.read((array) => readHeldEntries(array, isChosen, declared));
  }

  /** The addresses of the entries that a plan of this turn removes, and that none of these sections declares. */
  async listRemovalsOutside(plan: Plan, declared: Desired[]): Promise<string[]> {
    const addresses: string[] = [];
    for (const { kind, key, change } of this.#findDraft(plan).steps)
      if (change.action === "remove" && !(await declaresEntry(declared, kind, key))) addresses.push(addressOf(change));
    return addresses;
  }

  /** The changes that are known to be needed. A plan also sets each password that it could not check, which may be right already. */
  knownDifferences(plan: Plan): Change[] {
    const unverified = this.#findDraft(plan).steps.flatMap((step) => (step.unverified ? addressOf(step.change) : []));
    return plan.result.changes.filter((change) => !unverified.includes(addressOf(change)));
  }

  /** The sections as they were written, with the array's values wherever a plan of this turn found a difference. */
  readLiveValues(plan: Plan, declared: Properties): Promise<Properties> {
    return withLiveValues(declared, this.#findDraft(plan).steps, this.client);
  }

  /** Adds the SAML metadata of each declared controller that `known` lacks. A failure is only a warning. */
  completeMetadata(
    access: Desired,
    known: ServiceProviderMetadata,
    warn: (message: string) => void,
  ): Promise<ServiceProviderMetadata> {
    return completeMetadata(this.client, access, known, warn);
  }

  /** Who can log in, by what the array holds. `access` supplies the bind passwords and CAs with which directories are asked. */
  who(access: Desired, question: Question): Promise<Answer> {
    const answerFor = createAnswerer(question, this.fleet.binds);
    const reading = { others: [], ...settingsNeededFor(question) };
    return this.read(async (array) => {
      // A program runs for the preview and again for the update, so one question may cost an account only one failed bind. The
      // directory is therefore asked first: if it refuses the declared password, the budget leaves out the array's own test.
      if (reading.withDirectories)
        await answerFor(await readLoginSettings(array, access, { ...reading, withDirectories: false }));
      return answerFor(await readLoginSettings(array, access, reading));
    });
  }

  #findDraft({ digest, result }: Plan): Draft {
    const draft = this.#drafts.get(digest);
    if (!draft) throw new Error(`${result.name}: this plan was not made in this turn. Plan again.`);
    return draft;
  }
}
