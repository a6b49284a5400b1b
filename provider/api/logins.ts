import pLimit from "p-limit";
import type { ControllerPair } from "./controller-pair.js";
import type { Controller, Reply } from "./controller.js";
import { ArrayError, checkAuthAdvice, PassingFault, TokenRefused, advising, hasCode } from "./errors.js";
import { identify, type About } from "./identify.js";
import { loginPath, localUsersPath } from "./paths.js";

const logoutTimeoutMs = 3000;
/** A login whose reply is lost may have counted as a failed one, and a 429 may be how a lock-out shows. */
const maxUnansweredLogins = 3;

type Headers = Record<string, string>;

/** Decides whether a password may be sent. Gives the array's reply, or else the reason why it was not sent. */
export type LoginGate = (
  controller: Controller,
  password: string,
  send: () => Promise<Reply>,
) => Promise<Reply | ArrayError>;

/** How requests prove who sends them. */
export interface Credentials {
  headers(controller: Controller, about: About): Promise<Headers>;
  /** A request with these headers got 401. Returns if the request is worth sending again. */
  rejected(controller: Controller, headers: Headers): void;
  logOut(): Promise<void>;
  secrets(): string[];
}

export class Tokens implements Credentials {
  readonly #refusedBy = new Set<Controller>();

  /** A single token is offered to each controller, since it may hold on either or both. */
  constructor(private readonly tokens: Map<Controller, string>) {}

  async headers(controller: Controller, about: About): Promise<Headers> {
    if (!this.#refusedBy.has(controller)) return { authorization: `Bearer ${this.tokens.get(controller)}` };
    if (this.#refusedBy.size < this.tokens.size) {
      const fault = new TokenRefused();
      // This is all that the user learns if the other controller turns out to be down.
      if (about.samlEnabled) fault.message += ", and SAML is enabled, which may have ended the tokens made before it";
      throw fault;
    }
    // SAML may have been enabled since the controller was first asked, even by this run.
    const { samlEnabled } = about.samlEnabled ? about : await identify(controller).catch(() => about);
    throw tokenRefused(samlEnabled);
  }

  rejected(controller: Controller): void {
    this.#refusedBy.add(controller);
  }

  logOut(): Promise<void> {
    return Promise.resolve();
  }

  secrets(): string[] {
    return [...this.tokens.values()];
  }
}

/** Logs in with the first of a few passwords that works. One that is refused is never sent again, to either controller. */
export class PasswordLogin implements Credentials {
  /** The password that last worked. */
  current?: string;
  failedLogins = 0;

  readonly #oneLoginAtATime = pLimit(1);
  readonly #cookies = new Map<Controller, string>();
  readonly #openLogins: { controller: Controller; cookie: string }[] = [];
  readonly #knownPasswords: Set<string>;
  #unrefusedPasswords: string[];
  #sentLogins = 0;
  #unansweredLogins = 0;
  #lastStatus = 401;
  #withholdsEmptyPassword = false;
  #hasLoggedIn = false;

  constructor(
    private readonly username: string,
    passwords: string[],
    private readonly gate: LoginGate,
  ) {
    this.#knownPasswords = new Set(passwords);
    this.#unrefusedPasswords = [...this.#knownPasswords];
  }

  get hasEmptyPassword(): boolean {
    return this.#unrefusedPasswords.includes("");
  }

  /** One login was sent, and the array answered as it does to a wrong password. */
  get wasRefusedOnce(): boolean {
    return this.#sentLogins === 1 && this.failedLogins === 1 && this.#lastStatus === 401;
  }

  /** An empty password cannot be right here, so it is not worth a failed login. */
  withholdEmptyPassword(): void {
    this.#withholdsEmptyPassword = true;
  }

  /** Adds a password to try after the others. One that the array has already refused is not added again. */
  offer(password: string): void {
    if (!this.#knownPasswords.has(password)) this.#unrefusedPasswords.push(password);
    this.#knownPasswords.add(password);
  }

  /** Notes that the password has changed to this one, or may have. The next request logs in afresh, and so finds out. */
  expect(password: string): void {
    if (password === "") this.#withholdsEmptyPassword = false;
    this.#knownPasswords.add(password);
    this.#unrefusedPasswords = [...new Set([password, ...this.#unrefusedPasswords])];
    this.#cookies.clear();
    this.current = undefined;
  }

  headers(controller: Controller, about: About): Promise<Headers> {
    return this.#oneLoginAtATime(async () => {
      if (about.samlEnabled) throw passwordsRefusedUnderSaml();
      return { cookie: this.#cookies.get(controller) ?? (await this.#logIn(controller)) };
    });
  }

  rejected(controller: Controller, { cookie }: Headers): void {
    if (this.#cookies.get(controller) === cookie) this.#cookies.delete(controller);
    const ended = this.#openLogins.findIndex((login) => login.cookie === cookie);
    if (ended >= 0) this.#openLogins.splice(ended, 1);
  }

  async logOut(): Promise<void> {
    this.#cookies.clear();
    await Promise.all(this.#openLogins.splice(0).map(({ controller, cookie }) => endLogin(controller, cookie)));
  }

  secrets(): string[] {
    return [...this.#knownPasswords, ...this.#openLogins.map(({ cookie }) => cookie.replace(/^[^=]*=/, ""))];
  }

  #passwordsToTry(): string[] {
    return this.#unrefusedPasswords.filter((password) => password !== "" || !this.#withholdsEmptyPassword);
  }

  async #logIn(controller: Controller): Promise<string> {
    let notSent: ArrayError | undefined;
    for (const password of this.#passwordsToTry()) {
      const send = (): Promise<Reply> => this.#sendOneLogin(controller, password);
      // Only the first login needs the gate. A later one repeats a password that has worked.
      const reply = await (this.#hasLoggedIn ? send() : this.gate(controller, password, send));
      if (reply instanceof ArrayError) {
        notSent = reply;
        continue;
      }
      const { status, cookies } = reply;
      if (status === 422) throw passwordsRefusedUnderSaml();
      if (status < 300 && cookies.length > 0) {
        const cookie = cookies.join("; ");
        this.current = password;
        this.#hasLoggedIn = true;
        this.#cookies.set(controller, cookie);
        this.#openLogins.push({ controller, cookie });
        return cookie;
      }
      if (status < 400) {
        const found = status < 300 ? "no cookie" : "a redirect, which is not followed";
        throw new ArrayError("bad-reply", `${controller.url} answered the login with ${found}. Check the address.`);
      }
      this.failedLogins++;
      this.#lastStatus = status;
      // Any other status than 401 is about the account or the address, so another password would not help.
      this.#unrefusedPasswords = status === 401 ? this.#unrefusedPasswords.filter((other) => other !== password) : [];
      if (this.#unrefusedPasswords.length === 0) break;
    }
    if (notSent && this.failedLogins === 0) throw notSent;
    const empty = `The password for ${this.username} is empty, and was not tried, since this array has a password. Check the variable or file of auth.password.`;
    if (this.hasEmptyPassword && this.failedLogins === 0) throw new ArrayError("login-refused", empty);
    const causes = "The password is wrong, or the user or this address is locked out, or the audit log is full";
    const advice = `It was not tried again, since failed logins lock out. ${checkAuthAdvice}`;
    throw new ArrayError(
      "login-refused",
      `The login of ${this.username} was refused (${this.#lastStatus}). ${causes}. ${this.hasEmptyPassword ? empty : advice}`,
    );
  }

  async #sendOneLogin(controller: Controller, password: string): Promise<Reply> {
    if (this.#unansweredLogins >= maxUnansweredLogins) {
      const message = `${this.#unansweredLogins} logins got no clear answer, and more could lock out. The array may be busy, failing, or locking us out already. Try again in ten minutes.`;
      throw new ArrayError("unreachable", message);
    }
    try {
      this.#sentLogins++;
      const reply = await sendLogin(controller, this.username, password);
      this.#unansweredLogins = 0;
      return reply;
    } catch (error) {
      if (error instanceof PassingFault && error.kind !== "down" && password !== this.current) this.#unansweredLogins++;
      throw error;
    }
  }
}

/** A login is sent without a cookie, since the array accepts any password from a request that has a live one. */
function sendLogin(controller: Controller, userId: string, password: string): Promise<Reply> {
  return controller.send({ method: "POST", path: loginPath, body: { userId, password, xsrfProtected: false } });
}

/** A login that cannot be ended will time out, so a failure here is not worth reporting. */
async function endLogin(controller: Controller, cookie: string): Promise<void> {
  const timeoutMs = Math.min(logoutTimeoutMs, controller.timeoutMs);
  await controller.send({ method: "DELETE", path: loginPath, headers: { cookie }, timeoutMs }).catch(() => undefined);
}

function tokenRefused(samlEnabled: boolean): ArrayError {
  const causes = "expired or been revoked, or tokens may be turned off";
  const sentences = samlEnabled
    ? [
        "SAML is enabled on this array, and a token that was made before that may no longer hold.",
        `A later one may have ${causes}.`,
        "Log in to System Manager through SAML as a Security admin, and make a new one under Settings > Access Management > Access Tokens.",
      ]
    : [`It may have ${causes}. Make a new one.`];
  return new ArrayError("login-refused", ["The access token was refused.", ...sentences].join(" "));
}

function passwordsRefusedUnderSaml(): ArrayError {
  const steps = [
    "SAML is enabled on this array, so it takes no passwords. Use an access token:",
    "log in to System Manager through SAML as a Security admin, make one under Settings > Access Management > Access Tokens,",
    "and set auth: { token: { env: ARRAY_TOKEN } }.",
    "Firmware before SANtricity 11.74 has no tokens, so this tool cannot log in to it.",
  ];
  return new ArrayError("login-refused", steps.join(" "));
}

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
