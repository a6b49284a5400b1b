// A directory locks an account after a few failed binds, and a whole fleet shares one bind account. So everything that can
// make a bind fail, on an array or from this machine, asks the run's budget first. It has one rule: a password that has never
// worked goes once, and failed binds plus binds under way stay below the account's threshold.
import { createHash } from "node:crypto";
import pLimit from "p-limit";
import { getOrCreate } from "../formats/cache.js";
import { normaliseDn } from "../formats/dn.js";

/** Hardened directories lock an account at the third failed bind. */
const defaultLockoutThreshold = 3;

/** The threshold of an account that never locks. Unlike Infinity, it survives JSON. */
const never = Number.MAX_SAFE_INTEGER;

/** `in-doubt` is for a bind that may have failed, as after a lost reply. `not-made` is for a server that was not reached. */
export type BindVerdict = "passed" | "failed" | "in-doubt" | "not-made";

/** What a run knows of one account. It counts the binds by their verdict. */
export interface Tally extends Record<BindVerdict | "underWay", number> {
  /** The lowest threshold that any entry declares. */
  threshold?: number;
  /** The declared passwords that were refused before they had ever worked. */
  refused: string[];
  hasWorkingPassword: boolean;
}

/** Tallies that several processes share, by account. Only one process holds them at a time. */
export interface SharedTallies {
  hold<Result>(work: (tallies: Map<string, Tally>) => Promise<Result>): Promise<Result>;
}

/** Why a test was left out: binds have failed already, the test alone would cost too many, or its replies were lost. */
export type Skipped = "earlier-failures" | "too-many-binds" | "no-reply";

/** Work that binds, and how to tell from its outcome what became of the bind at each index of its accounts. */
interface Attempt<Result> {
  run(): Promise<Result>;
  judge(result: Result, index: number): BindVerdict;
  judgeError(error: unknown): BindVerdict;
}

interface Request<Result> extends Attempt<Result> {
  /** Names each account as often as it may be bound. */
  accounts: string[];
  /** Equal for tries of the same thing. A try that passes clears the doubt about the earlier ones. */
  subject: unknown;
  admits(tally: Tally, cost: number): boolean;
  note?(tally: Tally, verdict: BindVerdict): void;
}

type Spending<Result> = { result: Result; skipped?: undefined } | { skipped: Skipped };

/** Accounts are told apart by name alone, since servers share them. */
export class BindBudget {
  readonly #tallies = new Map<string, Tally>();
  readonly #thresholds = new Map<string, number>();
  /** Requests are admitted in the order of their arrival, so that equal runs leave out the same ones. */
  readonly #admission = pLimit(1);
  readonly #underWay = new Set<Promise<unknown>>();
  readonly #triesInDoubt = new Map<unknown, number>();
  /** By account and password, the servers on which that password has worked. */
  readonly #provenOn = new Map<string, Set<string>>();

  /** `spare` is how many binds the arrays' tests leave over, until a declared password has worked. A repair needs one. */
  constructor(
    private readonly spare = 0,
    private readonly shared?: SharedTallies,
  ) {}

  /** Where entries disagree about an account, the most cautious wins. */
  declare({ user, lockoutThreshold = defaultLockoutThreshold }: { user: string; lockoutThreshold?: number }): void {
    const account = normaliseDn(user);
    this.#thresholds.set(account, Math.min(this.#thresholds.get(account) ?? never, lockoutThreshold || never));
  }

  /**
   * Lets an array test the bind passwords that it holds. Arrays are taken to hold the same one, so if the first test of an
   * account fails, no other is made. The attempt gives undefined if its reply was lost, and is then repeated once.
   */
  async testStored<Result>(accounts: string[], test: Attempt<Result | undefined>): Promise<Spending<Result>> {
    const admits = (tally: Tally, cost: number): boolean => {
      if (tally.threshold === never || tally.failed + tally.underWay === 0) return fits(tally, cost);
      // Shared tallies are a provider's, whose preview is followed by an update that counts afresh.
      const spare = tally.hasWorkingPassword && !this.shared ? 0 : this.spare;
      return tally.passed > 0 && fits(tally, cost + spare);
    };
    for (const isRepeat of [false, true]) {
      const spent = await this.#spend({ ...test, accounts, subject: test, admits });
      if (spent.skipped) return isRepeat ? { skipped: "no-reply" } : spent;
      if (spent.result !== undefined) return { result: spent.result };
    }
    return { skipped: "no-reply" };
  }

  /** Lets a directory user log in to an array, or gives undefined. Without a login nothing can be done, so the first always goes. */
  async logIn<Result>(accounts: string[], array: object, login: Attempt<Result>): Promise<Result | undefined> {
    const admits = (tally: Tally, cost: number): boolean => worstCase(tally) === 0 || fits(tally, cost);
    const spent = await this.#spend({ ...login, accounts, subject: array, admits });
    return spent.skipped ? undefined : spent.result;
  }

  /** Lets work bind with a password from the document, or gives undefined. One that has worked on this server costs nothing. */
  async useDeclared<Result>(
    { url, user, password }: { url: string; user: string; password: string },
    run: () => Promise<Result>,
    judgeError: (error: unknown) => BindVerdict,
  ): Promise<{ result: Result } | undefined> {
    const subject = JSON.stringify([normaliseDn(user), password]);
    const provenOn = getOrCreate(this.#provenOn, subject, () => new Set<string>());
    // Shared tallies go to a file, which must tell nothing of a password. There, one refusal stands for all passwords.
    const mark = this.shared ? "any" : password;
    const admits = (tally: Tally): boolean =>
      !provenOn.has(url) && tally.underWay === 0 && fits(tally, 1) && !tally.refused.includes(mark);
    const note = (tally: Tally, verdict: BindVerdict): void => {
      if (verdict === "failed" && provenOn.size === 0) tally.refused.push(mark);
      if (verdict !== "passed") return;
      provenOn.add(url);
      tally.hasWorkingPassword = true;
    };
    if (!provenOn.has(url)) {
      const request = { accounts: [user], subject, run, judge: () => "passed" as const, judgeError, admits, note };
      const spent = await this.#spend(request);
      if (!spent.skipped) return spent;
    }
    // Another caller may have proved the password while this one waited.
    return provenOn.has(url) ? { result: await run() } : undefined;
  }

  async #spend<Result>(request: Request<Result>): Promise<Spending<Result>> {
    const spendFrom = async (all: Map<string, Tally>): Promise<Spending<Result> | undefined> => {
      const tallies = request.accounts.map((account) => this.#tallyOf(all, normaliseDn(account)));
      // Where nothing can lock and nothing is to be noted, no other request or process need wait for this one.
      if (!request.note && tallies.every(({ threshold }) => threshold === never)) return undefined;
      const { running } = await this.#admission(() => this.#admit(tallies, request));
      if (running) return { result: await running };
      return {
        skipped: tallies.some((tally) => tally.failed + tally["in-doubt"] > 0) ? "earlier-failures" : "too-many-binds",
      };
    };
    const isShared = this.shared && request.accounts.length > 0;
    return (
      (await (isShared ? this.shared.hold(spendFrom) : spendFrom(this.#tallies))) ?? { result: await request.run() }
    );
  }

  #tallyOf(all: Map<string, Tally>, account: string): Tally {
    // Shared tallies go to a file, and the name of an account may be secret.
    const key = this.shared ? createHash("sha256").update(account).digest("hex") : account;
    const tally = getOrCreate(all, key, emptyTally);
    const declared = this.#thresholds.get(account);
    if (declared !== undefined) tally.threshold = Math.min(tally.threshold ?? never, declared);
    return tally;
  }

  /** Starts the work once it is admitted, and gives up when waiting cannot help. The promise is wrapped, so that the queue moves on. */
  async #admit<Result>(tallies: Tally[], request: Request<Result>): Promise<{ running?: Promise<Result> }> {
    const costFor = (tally: Tally): number => tallies.filter((other) => other === tally).length;
    while (!tallies.every((tally) => request.admits(tally, costFor(tally)))) {
      if (tallies.every(({ underWay }) => underWay === 0)) return {};
      await Promise.race(this.#underWay);
    }
    for (const tally of tallies) tally.underWay++;
    const running = request.run();
    const ended: Promise<unknown> = running
      .then((result) => tallies.map((_, index) => request.judge(result, index)))
      .catch((error: unknown) => tallies.map(() => request.judgeError(error)))
      .then((verdicts) => this.#record(tallies, verdicts, request))
      .finally(() => this.#underWay.delete(ended));
    this.#underWay.add(ended);
    return { running: ended.then(() => running) };
  }

  #record<Result>(tallies: Tally[], verdicts: BindVerdict[], request: Request<Result>): void {
    const earlier = this.#triesInDoubt.get(request.subject) ?? 0;
    for (const [index, tally] of tallies.entries()) {
      const verdict = verdicts[index] ?? "in-doubt";
      tally.underWay--;
      tally[verdict]++;
      if (verdict === "passed") tally["in-doubt"] -= earlier;
      request.note?.(tally, verdict);
    }
    if (verdicts.includes("passed")) this.#triesInDoubt.delete(request.subject);
    else if (verdicts.includes("in-doubt")) this.#triesInDoubt.set(request.subject, earlier + 1);
  }
}

function emptyTally(): Tally {
  return { passed: 0, failed: 0, "in-doubt": 0, "not-made": 0, underWay: 0, refused: [], hasWorkingPassword: false };
}

function worstCase(tally: Tally): number {
  return tally.failed + tally["in-doubt"] + tally.underWay;
}

/** Whether the account would stay open even if `cost` more binds, and all that are under way, were to fail. */
function fits(tally: Tally, cost: number): boolean {
  return tally.threshold === never || worstCase(tally) + cost < (tally.threshold ?? defaultLockoutThreshold);
}
