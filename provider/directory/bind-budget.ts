// A directory locks an account after a few failed binds, often five, and a whole fleet shares one bind account. So
// everything that can make a bind fail, on an array or from this machine, asks the run's budget first.
import pLimit from "p-limit";
import { normaliseDn } from "../formats/dn.js";
import { getOrCreate } from "../formats/cache.js";

/** The most failed binds that one run may cost an account. */
export const maxFailedBinds = 3;

/** An array with two servers on one account cannot test just one of them, so a test may need two binds. */
const bindsOfOneTest = 2;

/** A login costs a bind on each server of its domain. Several together must stay below the usual limit of five. */
const maxFailedBindsOfLogins = 4;

/** The outcome of one bind. `not-made` is for a server that could not be reached. */
export type BindVerdict = "passed" | "failed" | "not-made";

/** What a run has cost one account so far. */
export interface Tally {
  /** Binds that failed, or that may have. */
  failed: number;
  /** How many of those were made with a password that the document declares. */
  failedWithDeclared: number;
  passed: number;
  underWay: number;
}

/** Tallies that several processes share, by account. Only one process holds them at a time. */
export interface SharedTallies {
  hold<Result>(work: (tallies: Map<string, Tally>) => Promise<Result>): Promise<Result>;
}

export interface BindLimits {
  /** How many binds, or logins, may fail with the passwords that arrays hold. The rest of the budget is kept for the repair. */
  stored: number;
  /** How many binds may fail with the passwords that the document declares. */
  declared: number;
  shared?: SharedTallies;
}

/** For a run that writes nothing. */
export const limitsForLooking: BindLimits = { stored: maxFailedBinds, declared: maxFailedBinds };

/** For a run that may go on to write a bind password, which needs one try of its own. */
export const limitsForWriting: BindLimits = { stored: maxFailedBinds - 1, declared: maxFailedBinds };

/** Why a test was left out: binds have failed already, the test alone would cost too many, or its replies were lost. */
export type Skipped = "earlier-failures" | "too-many-binds" | "no-reply";

/** A test's own result, and a verdict for each of its binds, in the order of the accounts. */
interface TestResult<Result> {
  result: Result;
  verdicts: BindVerdict[];
}

type Spending<Result> = { refused: false; result: Result } | { refused: true; afterFailures: boolean };

/** Whether `cost` more binds may be made, even if they and all that are under way were to fail. */
type AdmissionRule = (tally: Tally, cost: number) => boolean;

/** Keeps the failed binds of one run within the limit. Accounts are told apart by name alone, since servers share them. */
export class BindBudget {
  readonly #tallies = new Map<string, Tally>();
  /** Requests are admitted in the order of their arrival, so that equal runs leave out the same ones. */
  readonly #admission = pLimit(1);
  readonly #underWay = new Set<Promise<unknown>>();
  readonly #workingPasswords = new Set<string>();

  constructor(private readonly limits: BindLimits = limitsForLooking) {}

  /**
   * Lets an array test the bind passwords that it holds, with one bind for each of `accounts`. If the first test of
   * an account fails, no other is made. Its password was probably rotated, and the directory counts the failures of this
   * run and of the next towards the same limit.
   * `test` gives undefined if its reply was lost.
   */
  async testStored<Result>(
    accounts: string[],
    test: () => Promise<TestResult<Result> | undefined>,
  ): Promise<{ result: Result; skipped?: undefined } | { skipped: Skipped }> {
    const firstTryRule: AdmissionRule = (tally, cost) =>
      this.#fitsStoredLimit(tally, cost) && (tally.passed > 0 || worstCaseFailures(tally) === 0);
    // A lost reply gets a second try even under a lower limit, or one dropped connection would end the run.
    const retryRule: AdmissionRule = (tally, cost) =>
      worstCaseFailures(tally) + cost <= Math.max(this.limits.stored, bindsOfOneTest);
    for (let lostReplies = 0; lostReplies < maxFailedBinds; lostReplies++) {
      const spent = await this.#spend(accounts, lostReplies === 0 ? firstTryRule : retryRule, async (tallies) => {
        const tested = await test();
        for (const [index, tally] of tallies.entries()) {
          // A bind whose reply was lost may have failed, so it counts as if it had.
          const verdict = tested?.verdicts[index] ?? "failed";
          record(tally, verdict);
          // The tries whose replies were lost used the same password, so they did not fail either.
          if (verdict !== "failed") tally.failed -= lostReplies;
        }
        return tested;
      });
      if (spent.refused && lostReplies > 0) break;
      if (spent.refused) return { skipped: spent.afterFailures ? "earlier-failures" : "too-many-binds" };
      if (spent.result) return { result: spent.result.result };
    }
    return { skipped: "no-reply" };
  }

  /**
   * Lets a directory user log in to an array. A refusal does not tell which bind failed, so it counts against all of
   * `accounts`, which names each as often as it may be bound. Gives undefined if the login may not be tried.
   * `failedTries` is how many tries on this same array were refused or went unanswered, and were counted as failed.
   */
  async logIn<Result>(
    accounts: string[],
    attempt: () => Promise<{ result: Result; verdict: BindVerdict }>,
    mayHaveFailedBind: (error: unknown) => boolean,
    failedTries: number,
  ): Promise<Result | undefined> {
    // A second try that fits the limit for logins is allowed even under a lower one, so that a run outlives a dropped connection.
    const logins = failedTries === 0 ? this.limits.stored : Math.max(this.limits.stored, 2);
    const rule: AdmissionRule = (tally, cost) =>
      worstCaseFailures(tally) === 0 ||
      worstCaseFailures(tally) + cost <= Math.min(logins * cost, maxFailedBindsOfLogins);
    const spent = await this.#spend(accounts, rule, async (tallies) => {
      const { result, verdict } = await attemptAndRecord(tallies, attempt, mayHaveFailedBind, (login) => login.verdict);
      // The login works, so its earlier tries have left no failure that the directory still counts.
      if (verdict === "passed") for (const tally of tallies) tally.failed -= failedTries;
      return result;
    });
    return spent.refused ? undefined : spent.result;
  }

  /**
   * Lets work bind with a password from the document. Until that password has worked once, only one caller at a time
   * may try it. Gives undefined if it may not be tried.
   */
  async useDeclared<Result>(
    { url, user, password }: { url: string; user: string; password: string },
    attempt: () => Promise<Result>,
    mayHaveFailedBind: (error: unknown) => boolean,
  ): Promise<{ result: Result } | undefined> {
    const key = JSON.stringify([url, normaliseDn(user), password]);
    const rule: AdmissionRule = (tally) =>
      !this.#workingPasswords.has(key) &&
      tally.underWay === 0 &&
      tally.failed < maxFailedBinds &&
      tally.failedWithDeclared < this.limits.declared;
    const tryUnprovenPassword = async (tallies: Tally[]): Promise<Result> => {
      const result = await attemptAndRecord(tallies, attempt, (error) => {
        if (!mayHaveFailedBind(error)) return false;
        for (const tally of tallies) tally.failedWithDeclared++;
        return true;
      });
      this.#workingPasswords.add(key);
      return result;
    };
    if (!this.#workingPasswords.has(key)) {
      const spent = await this.#spend([user], rule, tryUnprovenPassword);
      if (!spent.refused) return { result: spent.result };
    }
    // Another caller may have proved the password while this one waited.
    return this.#workingPasswords.has(key) ? { result: await attempt() } : undefined;
  }

  /** A run's first test is allowed even under a lower limit, or some arrays could never be tested. */
  #fitsStoredLimit(tally: Tally, cost: number): boolean {
    return (
      worstCaseFailures(tally) + cost <= this.limits.stored ||
      (worstCaseFailures(tally) === 0 && cost <= bindsOfOneTest)
    );
  }

  /** Runs `work` with the tally of each bind, once the rule allows it. It is refused only when waiting cannot help. */
  async #spend<Result>(
    accounts: string[],
    rule: AdmissionRule,
    work: (tallies: Tally[]) => Promise<Result>,
  ): Promise<Spending<Result>> {
    const { shared } = this.limits;
    const spendFrom = async (all: Map<string, Tally>): Promise<Spending<Result>> => {
      const tallies = accounts.map((account) => getOrCreate(all, normaliseDn(account), emptyTally));
      const { running } = await this.#admission(() => this.#admit(tallies, rule, work));
      if (running) return { refused: false, result: await running };
      return { refused: true, afterFailures: tallies.some(({ failed }) => failed > 0) };
    };
    if (accounts.length === 0) return { refused: false, result: await work([]) };
    return shared ? shared.hold(spendFrom) : spendFrom(this.#tallies);
  }

  /** Waits until the rule allows the work, and starts it. The result is wrapped, so that the queue does not wait for it. */
  async #admit<Result>(
    tallies: Tally[],
    rule: AdmissionRule,
    work: (tallies: Tally[]) => Promise<Result>,
  ): Promise<{ running?: Promise<Result> }> {
    const costFor = (tally: Tally): number => tallies.filter((other) => other === tally).length;
    while (!tallies.every((tally) => rule(tally, costFor(tally)))) {
      if (tallies.every(({ underWay }) => underWay === 0)) return {};
      await Promise.race(this.#underWay);
    }
    for (const tally of tallies) tally.underWay++;
    const running = work(tallies);
    const finish = (): void => {
      for (const tally of tallies) tally.underWay--;
      this.#underWay.delete(ended);
    };
    const ended = running.then(finish, finish);
    this.#underWay.add(ended);
    return { running };
  }
}

function emptyTally(): Tally {
  return { failed: 0, failedWithDeclared: 0, passed: 0, underWay: 0 };
}

function worstCaseFailures({ failed, underWay }: Tally): number {
  return failed + underWay;
}

function record(tally: Tally, verdict: BindVerdict): void {
  if (verdict !== "not-made") tally[verdict]++;
}

/** Records the outcome of an attempt that throws when it fails. */
async function attemptAndRecord<Result>(
  tallies: Tally[],
  attempt: () => Promise<Result>,
  mayHaveFailedBind: (error: unknown) => boolean,
  verdictOf: (result: Result) => BindVerdict = () => "passed",
): Promise<Result> {
  try {
    const result = await attempt();
    for (const tally of tallies) record(tally, verdictOf(result));
    return result;
  } catch (error) {
    if (mayHaveFailedBind(error)) for (const tally of tallies) record(tally, "failed");
    throw error;
  }
}
