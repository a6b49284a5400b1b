// The door through which every front end and feature reaches arrays. A session is one run: it owns the clients and their
// logins, the budget of failed binds, and the directories' answers.
import type { Plan } from "../../schema/plan.js";
import type { ArrayResult } from "../../schema/report.js";
import type { Draft } from "../plan/draft.js";
import { answerOfUnreadArray, type Answer } from "../who/answer.js";
import { sharingAnswers } from "../who/equal-answers.js";
import { declaredLoginSettings, readLoginSettings, type LoginSettings } from "../who/login-settings.js";
import { createAnswerer, settingsNeededFor, type Question } from "../who/question.js";
import { ArrayPool, type ArrayHandle } from "./array-pool.js";
import { Fleet, type FleetOptions, type Result, type Target, type Watcher, type Work } from "./fleet.js";
import { toPlan } from "./plan.js";
import { draftPlans, type PlanOptions } from "./planning.js";
import { rollOut, type Rollout } from "./rollout.js";

export { ArrayError, checkAuthAdvice } from "../api/errors.js";
export type { SharedTallies, Tally } from "../directory/bind-budget.js";
export type { Answer, Question };

/** Nothing is contacted until it is needed. Call `close` at the end, which logs out. */
export function open(options: FleetOptions): Session {
  return new Session(options);
}

export class Session {
  /** For features that make their own clients, such as one for each controller. */
  readonly fleet: Fleet;
  /** What was read for each plan that may still be applied. Unlike the plan, it holds secrets. */
  readonly #drafts = new WeakMap<Target, { draft: Draft; digest: string }>();
  readonly #pool: ArrayPool;

  constructor(options: FleetOptions) {
    this.fleet = new Fleet(options);
    this.#pool = new ArrayPool(this.fleet);
  }

  /** Compares each array with what is declared, and writes nothing. An array's failures are in its plan. */
  async plan(targets: Target[], options: PlanOptions = {}): Promise<Plan[]> {
    const drafts = await draftPlans(this.fleet, targets, options);
    return [...drafts].map(([target, draft]) => {
      const plan = toPlan(draft);
      if (this.fleet.writes && !options.drift) this.#drafts.set(target, { draft, digest: plan.digest });
      return plan;
    });
  }

  /**
   * Writes what the plans approve, and gives a new result for each. This session must have planned the same changes for
   * these targets, which supply the secrets. A plan is applied once.
   */
  async apply(plans: Plan[], targets: Target[], rollout: Rollout = {}): Promise<ArrayResult[]> {
    const byName = new Map(targets.map((target) => [target.name, target]));
    const jobs = plans.map((plan) => {
      const target = byName.get(plan.result.name);
      const planned = target && this.#drafts.get(target);
      if (!target || planned?.digest !== plan.digest)
        throw new Error(`${plan.result.name}: this is not the plan that the session made for it. Plan again.`);
      this.#drafts.delete(target);
      return { plan, target, draft: planned.draft };
    });
    return rollOut(this.fleet, jobs, rollout);
  }

  /** Does some work with what was read for each target's plan, between `plan` and `apply`. The logins are kept for the writes. */
  beforeApply<T>(targets: Target[], work: (draft: Draft, target: Target) => Promise<T>): Promise<Result<T>[]> {
    return this.fleet.each(targets, (array, target) => {
      const planned = this.#drafts.get(target);
      if (!planned) throw new Error(`${target.name}: the session has no plan for it.`);
      this.fleet.keepLogin(array);
      return work({ ...planned.draft, array }, target);
    });
  }

  /** Who can log in, by the document, or with `live` by what the arrays hold. */
  who(targets: Target[], question: Question & { live?: boolean }, watcher: Watcher = {}): Promise<ArrayAnswer[]> {
    return answerQuestion(this.fleet, targets, question, watcher);
  }

  /** Logs in to each array, does the work, and logs out. A failure stops no other array. */
  each<T>(targets: Target[], work: Work<T>, watcher?: Watcher): Promise<Result<T>[]> {
    return this.fleet.each(targets, work, watcher);
  }

  /** For a provider, whose resources arrive one by one. `passwords` are tried in their order, in place of the connection's. */
  array(target: Target, passwords: string[]): ArrayHandle {
    return this.#pool.handleFor(target, passwords);
  }

  /** Logs out wherever a login was kept, for a plan that was not applied or for a provider's next job. */
  async close(): Promise<void> {
    await Promise.all([this.fleet.close(), this.#pool.close()]);
  }
}

interface ArrayAnswer {
  name: string;
  answer: Answer;
  /** False if the array could not be read. The answer then says only why. */
  isRead: boolean;
}

/** Arrays with equal settings share the work and the answer. */
async function answerQuestion(
  fleet: Fleet,
  targets: Target[],
  question: Question & { live?: boolean },
  watcher: Watcher,
): Promise<ArrayAnswer[]> {
  fleet.declareAccounts(targets);
  const reading = { others: targets.map(({ access }) => access), ...settingsNeededFor(question) };
  const settings: Result<LoginSettings>[] = question.live
    ? await fleet.each(targets, (array, { access }) => readLoginSettings(array, access, reading), watcher)
    : targets.map(({ name, access }) => ({ name, value: declaredLoginSettings(access) }));
  const ask = sharingAnswers(createAnswerer(question, fleet.binds));
  return Promise.all(
    settings.map(async ({ name, value, error }) => ({
      name,
      answer: error ? answerOfUnreadArray(error.message) : await ask(value),
      isRead: !error,
    })),
  );
}
