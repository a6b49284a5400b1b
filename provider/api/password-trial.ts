// Failed logins lock accounts, and a fleet often shares one password. So a password goes alone until it has worked,
// and once it has been refused it is not sent again. A mistyped one then costs one failure, not one for each array.
import { setTimeout as sleep } from "node:timers/promises";
import pLimit, { type LimitFunction } from "p-limit";

interface TrialOptions {
  /** Lets the trials of several passwords take turns, where their failures add up. It must run one task at a time. */
  queue?: LimitFunction;
  /** How long a refusal can take at most. After that, the next use no longer waits for this one. */
  refusalWaitMs?: number;
}

/** What a run knows of one password. Its users tell it what each answer means. */
export class PasswordTrial {
  readonly #queue: LimitFunction;
  readonly #refusalWaitMs?: number;
  #hasWorked = false;
  #refusal?: string;

  constructor({ queue = pLimit(1), refusalWaitMs }: TrialOptions = {}) {
    this.#queue = queue;
    this.#refusalWaitMs = refusalWaitMs;
  }

  get hasWorked(): boolean {
    return this.#hasWorked;
  }

  noteWorked(): void {
    this.#hasWorked = true;
  }

  /** Stops all further uses, even if the password has worked before. Each of them is given this reason. */
  noteRefused(reason: string): void {
    this.#refusal ??= reason;
  }

  /** Calls `send` when its turn has come, or `ifRefused` instead if the password has been refused by then. */
  async use<Result>(send: () => Promise<Result>, ifRefused: (reason: string) => Result): Promise<Result> {
    if (this.#isUndecided()) {
      const turn = await this.#queue(() => (this.#isUndecided() ? this.#sendAlone(send) : undefined));
      if (turn) return turn.sent;
    }
    return this.#refusal === undefined ? send() : ifRefused(this.#refusal);
  }

  #isUndecided(): boolean {
    return !this.#hasWorked && this.#refusal === undefined;
  }

  /** The promise is wrapped, so that the queue can move on while it is still pending. */
  async #sendAlone<Result>(send: () => Promise<Result>): Promise<{ sent: Promise<Result> }> {
    const sent = send();
    const overdue = this.#refusalWaitMs === undefined ? [] : [sleep(this.#refusalWaitMs, undefined, { ref: false })];
    await Promise.race([sent.catch(() => undefined), ...overdue]);
    return { sent };
  }
}
