// The resource `eseries_access`: its plan, its write and its destroy.
import type { DesiredArray } from "../../schema/desired.js";
import type { Plan } from "../../schema/plan.js";
import { schemas } from "../engine/document.js";
import { digestOf } from "../engine/plan.js";
import { listAbandonedEntries, mayHaveWritten } from "../engine/plan-effects.js";
import { dropSecrets, withoutSecrets } from "../engine/references.js";
import type { Turn } from "../engine/turn.js";
import { isSameValue, without } from "../formats/properties.js";
import { digestOfChanges, digestOfEntries, listRemovals, planIntent, unknownSections } from "./access-plan.js";
import { importArray, isOtherArray, refresh } from "./access-read.js";
import {
  accessSchema,
  allowedBy,
  checkAllow,
  computedNames,
  loadSections,
  managedBy,
  recall,
  remember,
  requireRoleMappings,
  sectionsOf,
  stateVersion,
} from "./access-values.js";
import { holdsUnknown, isUnknown, naming, type ArrayNote, type Arrays } from "./arrays.js";
import { tell, tellChanges, tellResult } from "./messages.js";
import { unknownValue, type Call, type Resource, type Stored, type Values } from "./provider-types.js";

const oneResourceOnly = [
  "Another eseries_access manages this array, or this one is being replaced. Either could remove what lets people log in.",
  "Keep one resource for each array. To rename it, use a `moved` block. In place of -replace, change `secrets_version`.",
  "If it is tainted, run `terraform untaint`.",
].join(" ");

export class AccessResource implements Resource {
  readonly schema = accessSchema;
  readonly version = stateVersion;

  /** The names of the arrays whose resources this process has refreshed. */
  readonly #refreshed = new Set<string>();
  /** The WWNs of the arrays for which this process has planned a resource. */
  readonly #planned = new Set<string>();

  /** The provider is configured only after Terraform has asked for the schema and validated. */
  constructor(private readonly arrays: () => Arrays) {}

  async validate(config: Values, call: Call): Promise<void> {
    checkAllow(config, call);
    requireRoleMappings(config, call);
    await loadSections(sectionsOf(config), call, { withWarnings: true });
  }

  upgrade(state: Values, version: number): Promise<Values> {
    if (version <= stateVersion) return Promise.resolve(state);
    throw new Error(`This state has format ${version}, which a later release wrote. Upgrade santricity-access.`);
  }

  import(name: string, call: Call): Promise<Stored> {
    return naming(name, importArray(this.arrays(), name, call));
  }

  read(prior: Stored, call: Call): Promise<Stored> {
    const name = String(prior.state?.array);
    this.#refreshed.add(name);
    return naming(name, refresh(this.arrays(), prior, call));
  }

  plan(prior: Stored, config: Values | null, call: Call): Promise<Stored> {
    const name = (config ?? prior.state)?.array;
    return naming(name, config ? this.#planWrite(prior, config, call) : this.#planDestroy(prior, call));
  }

  apply(state: Values | null, planned: Stored, config: Values | null, call: Call): Promise<Stored> {
    // A plan hands the prior memory on, so that a write that fails can keep it.
    const prior = { state, private: planned.private };
    const work = config ? this.#write(prior, planned.state ?? {}, config, call) : this.#destroy(prior, call);
    return naming((config ?? state)?.array, work);
  }

  async #planWrite(prior: Stored, config: Values, call: Call): Promise<Stored> {
    const arrays = this.arrays();
    const shown = dropSecrets(config, accessSchema);
    const update = (known: Values): Stored => {
      const unknown = Object.fromEntries(computedNames.map((name) => [name, unknownValue]));
      return { state: { ...shown, ...unknown, drift: [], ...known }, private: prior.private };
    };
    const isRefreshed = this.#refreshed.has(String(prior.state?.array));
    // Only the plan during an apply comes without a refresh. It has to be an update again, even if nothing is left to do.
    const isSecondPlan = prior.state !== null && !isRefreshed && !arrays.files.skipsRefresh;
    const isAsStored = isSameValue(without(shown, ...computedNames), without(prior.state ?? {}, ...computedNames));
    const hasNoDrift = isSameValue(prior.state?.drift, []) && !recall(prior).attempted;

    if (typeof config.array === "string" && arrays.lacks(config.array)) {
      await arrays.find(config.array).catch((error: Error) => tell(call, "error", error.message, ["array"]));
      return update({});
    }
    const connected = isUnknown(config.array) ? undefined : await arrays.find(String(config.array));
    if (!connected) {
      const name = typeof config.array === "string" ? config.array : "an array";
      const outlook = "The apply stops if it would remove an entry, a role mapping or a key.";
      tell(call, "warning", `The connection of ${name} is not known yet, so the array was not read. ${outlook}`);
      // Terraform stops if the second plan has another list.
      return update({ removals: [] });
    }
    const array = await this.#readIntent(connected, prior, config, call);
    if (!array) return update({});
    if (!prior.state && this.#refreshed.has(array.name)) throw new Error(oneResourceOnly);
    await this.#claim(array);

    const isInSync = isRefreshed && hasNoDrift;
    const isKnown = !holdsUnknown(config);
    // The refresh has just compared everything else, and has said what it could not check.
    const needsNoPlan =
      isInSync && isAsStored && isKnown && !array.access.localUsers && !array.access.serverCertificates;
    if (needsNoPlan && this.#isAsApplied(prior, array)) return prior;

    return arrays.inTurn(array, async (turn, note) => {
      const plan = await planIntent(turn, note, { array, prior, config, isInSync });
      if (!tellResult(call, plan.result, { withWarnings: !isSecondPlan })) return update({});
      if (plan.steps.length === 0 && isAsStored && isKnown && hasNoDrift && !isSecondPlan) return prior;
      if (!isSecondPlan)
        tellChanges(call, `Plan for ${array.name} (WWN ${turn.wwn ?? "unknown"})`, plan.result.changes);
      await warnOfUnknowns(turn, array.name, unknownSections(config), call);
      const found = { wwn: turn.wwn, entriesDigest: await digestOfEntries(turn) };
      if (!isKnown) return update(found);
      return update({ ...found, planDigest: digestOfChanges(plan), removals: listRemovals(plan) });
    });
  }

  #isAsApplied(prior: Stored, { access }: DesiredArray): boolean {
    return isSameValue(withoutSecrets(access), recall(prior).applied);
  }

  /** The array with the known sections. Undefined, once the reason is told, if they are faulty or it is the wrong array. */
  async #readIntent(array: DesiredArray, prior: Stored, config: Values, call: Call): Promise<DesiredArray | undefined> {
    const sections = await loadSections(without(sectionsOf(config), ...unknownSections(config)), call);
    const wwn = await this.arrays().identify(array);
    if (isOtherArray(prior.state, wwn)) {
      const cause = `This resource is on the array with WWN ${String(prior.state?.wwn)}, and the one with WWN ${wwn} answers.`;
      if (!allowedBy(config).includes("other-array")) {
        const advice =
          'Correct the addresses. To configure this array and leave the old one, set allow = ["other-array"].';
        tell(call, "error", `${array.name}: guard other-array: ${cause} ${advice}`, ["array"]);
        return undefined;
      }
      tell(call, "warning", `${array.name}: ${cause} The old one is left as it is.`);
    }
    return sections && { ...array, ...sections };
  }

  /** Terraform orders the work of two resources as it likes, and each one's complete lists would undo the other's. */
  async #claim(array: DesiredArray): Promise<void> {
    const key = (await this.arrays().identify(array)) ?? array.name;
    if (this.#planned.has(key)) throw new Error(oneResourceOnly);
    this.#planned.add(key);
    await this.arrays().files.hold(`claim ${key}`, (note: { by?: string }) => {
      const claimant = digestOf([array.name, array.connection.controllers]);
      if ((note.by ??= claimant) !== claimant) throw new Error(oneResourceOnly);
    });
  }

  async #write(prior: Stored, planned: Values, config: Values, call: Call): Promise<Stored> {
    const arrays = this.arrays();
    const connected = await arrays.find(String(config.array));
    const array = connected && (await this.#readIntent(connected, prior, config, call));
    if (!array) throw new Error("Nothing was written.");
    const memory = recall(prior);

    return arrays.inTurn(array, async (turn, note) => {
      const plan = await planIntent(turn, note, { array, prior, config });
      if (!tellResult(call, plan.result, { withWarnings: false })) return prior;
      if (digestOfChanges(plan) !== planned.planDigest)
        throw new Error("The array has changed since the plan, so nothing was written. Plan again.");

      const result = await turn.apply(plan);
      forgetPasswords(note, plan);
      const applied = withoutSecrets(array.access);
      const news = result.warnings.filter((warning) => !plan.result.warnings.includes(warning));
      if (tellResult(call, { ...result, warnings: news, unchecked: [] })) {
        const declared = dropSecrets(sectionsOf(config), schemas.access);
        return { state: { ...planned, appliedAt: new Date().toISOString() }, private: remember({ declared, applied }) };
      }
      if (!mayHaveWritten(plan, result)) return prior;
      tellChanges(call, `${array.name} was changed in part. Apply again for the rest.`, result.changes);
      // Terraform would taint a new resource, and then destroy it first, with the entries that the array had before.
      if (!prior.state || isOtherArray(prior.state, turn.wwn)) return prior;
      return { ...prior, private: remember({ ...memory, attempted: [...(memory.attempted ?? []), applied] }) };
    });
  }

  async #planDestroy(prior: Stored, call: Call): Promise<Stored> {
    await this.#withRemovals(prior, async (_turn, { result }, array) => {
      await this.#claim(array);
      tellResult(call, result);
      tellChanges(call, `Destroying ${array.name} removes this, and leaves its other settings`, result.changes);
    });
    return { state: null, private: prior.private };
  }

  async #destroy(prior: Stored, call: Call): Promise<Stored> {
    const isDone = await this.#withRemovals(prior, async (turn, plan) => tellResult(call, await turn.apply(plan)));
    return isDone === false ? prior : { state: null };
  }

  /** A destroy removes the resource's entries, but none whose removal would weaken the array. Without any it needs no array. */
  async #withRemovals<T>(
    prior: Stored,
    work: (turn: Turn, plan: Plan, array: DesiredArray) => Promise<T>,
  ): Promise<T | undefined> {
    const state = prior.state ?? {};
    const scope = { partial: true, previouslyManaged: managedBy(recall(prior)) };
    if ((await listAbandonedEntries(scope)).length === 0) return undefined;
    const array = await this.arrays().find(String(state.array));
    if (!array) return undefined;
    if (isOtherArray(state, await this.arrays().identify(array))) {
      const advice = "If that array is gone for good, forget the resource with `terraform state rm`.";
      throw new Error(`This is no longer the array with WWN ${String(state.wwn)}, so nothing is removed. ${advice}`);
    }
    const howToLift = (guard: string): string =>
      `To go ahead, first apply the resource with allow = ["${guard}"], and destroy it then.`;
    return this.arrays().inTurn(array, async (turn) =>
      work(turn, await turn.plan({ ...array, scope }, { allow: allowedBy(state), howToLift }), array),
    );
  }
}

/** Once passwords have been set, what the run has found out about them no longer holds. */
function forgetPasswords(note: ArrayNote, { steps }: Plan): void {
  if (!steps.some(({ kind }) => kind === "localUsers")) return;
  delete note.passwordsDue;
  delete note.refusedLogins;
}

async function warnOfUnknowns(turn: Turn, name: string, sections: string[], call: Call): Promise<void> {
  for (const section of sections) {
    const held = await turn.readHeldEntries((resource) => resource.split(".")[0] === section, []);
    const outlook = held.length > 0 ? ` It may change or remove ${held.map(({ address }) => address).join(", ")}.` : "";
    tell(call, "warning", `${name}: ${section} is not known until the apply, so it was not planned.${outlook}`, [
      section,
    ]);
  }
}
