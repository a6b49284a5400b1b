import type { ControllerPair } from "./controller-pair.js";
import { advising, hasCode, PassingFault } from "./errors.js";
import { endLogin, sendLogin, type PasswordLogin } from "./logins.js";
import { localUsersPath } from "./paths.js";

export type Verdict = "works" | "refused" | "unchecked";

/** The part of an ArrayClient that the checker uses. The client holds the checker, so this file cannot import it. */
interface Client {
  readonly pair: ControllerPair;
  readonly username?: string;
  readonly login?: PasswordLogin;
  connect(): Promise<unknown>;
  post(path: string, options: { body: object }): Promise<unknown>;
}

/** What is known of an array's local passwords, so that no password is checked twice and at most one check fails. */
export class PasswordChecker {
  readonly #verdicts = new Map<string, { password: string; verdict: Verdict }>();
  readonly #justSet = new Set<string>();
  #failedChecks = 0;

  constructor(private readonly array: Client) {}

  /** Tells whether a password works, if that needs no further login. After any failed login, the others stay unchecked. */
  known(user: string, password: string): Verdict | undefined {
    const { username, login } = this.array;
    if (user === username && login?.current !== undefined) return login.current === password ? "works" : "refused";
    const earlier = this.#verdicts.get(user);
    if (earlier?.password === password) return earlier.verdict;
    const anyFailed = this.#failedChecks + (login?.failedLogins ?? 0) > 0;
    return anyFailed && !this.#justSet.has(user) ? "unchecked" : undefined;
  }

  /** Whether the array has just taken a new password for this user, so that a login with it is expected to pass. */
  wasJustSet(user: string): boolean {
    return this.#justSet.has(user);
  }

  /** Finds out whether a password works, by one login without a cookie. */
  async check(user: string, password: string): Promise<Verdict> {
    let rateLimited = 0;
    const verdict = await this.array.pair.attempt(async (controller): Promise<Verdict> => {
      try {
        const { status, cookies } = await sendLogin(controller, user, password);
        if (status >= 300) return status === 401 ? "refused" : "unchecked";
        await endLogin(controller, cookies.join("; "));
        return "works";
      } catch (error) {
        if (!(error instanceof PassingFault)) throw error;
        // It may have counted as a failed login, and a 429 that stays may be how a lock-out shows.
        if (error.outcomeUnknown || (error.kind === "busy" && ++rateLimited === 3)) return "unchecked";
        throw error;
      }
    });
    if (verdict !== "works") this.#failedChecks++;
    // A password that does not work after it was set ends all checking.
    if (verdict === "refused") this.#justSet.clear();
    this.#justSet.delete(user);
    this.#verdicts.set(user, { password, verdict });
    return verdict;
  }

  async set(user: string, password: string): Promise<void> {
    const { array } = this;
    await array.connect();
    const body = { currentAdminPassword: array.login?.current, updates: [{ userName: user, newPassword: password }] };
    try {
      await advising("Check the password against the array's minimum length.", array.post(localUsersPath, { body }));
      this.#justSet.add(user);
    } catch (error) {
      if (hasCode(error, "unknown-outcome")) this.#mayHaveChanged(user, password);
      throw error;
    }
    this.#mayHaveChanged(user, password);
  }

  #mayHaveChanged(user: string, password: string): void {
    this.#verdicts.delete(user);
    if (user === this.array.username) this.array.login?.expect(password);
  }
}
