// The passwords of one run of `init`: asks for them, and keeps a mistyped one from locking anybody out.
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { PasswordTrial } from "../api/password-trial.js";
import { getOrCreate } from "../formats/cache.js";
import { InitError, type InitContext } from "./settings.js";

export const sharedPasswordVariable = "ARRAY_PASSWORD";

export class Passwords {
  /** The variables of the process, and each typed password under the variable that the document will name for it. */
  readonly variables: NodeJS.ProcessEnv;
  readonly #typedByVariable = new Map<string, PasswordGuard>();
  readonly #givenByPassword = new Map<string, PasswordGuard>();
  readonly #askedAgain = new Set<string>();

  constructor(private readonly context: InitContext) {
    this.variables = { ...context.env };
  }

  get wereTyped(): boolean {
    return this.#typedByVariable.size > 0;
  }

  /** Variables that are set to the same password share its guard. */
  guardOf(variable: string): PasswordGuard | undefined {
    const password = this.variables[variable];
    if (password === undefined) return undefined;
    const typed = this.#typedByVariable.get(variable);
    return typed ?? getOrCreate(this.#givenByPassword, password, () => new PasswordGuard(password));
  }

  /** Asks for the shared password, unless its variable is set. */
  async askForShared(): Promise<void> {
    const { settings, frontEnd } = this.context;
    if (this.variables[sharedPasswordVariable] !== undefined) return;
    if (!frontEnd.canAsk) {
      const advice = `Set ${sharedPasswordVariable} to the password of ${settings.username}, or give --env-from FILE.`;
      throw new InitError(`There is no terminal to ask for the password. ${advice} Nothing was written.`);
    }
    this.#noteTyped(sharedPasswordVariable, await frontEnd.askPassword(`Password of ${settings.username}:`));
  }

  /**
   * Asks for another password, after an array has refused the shared one. Gives the variable that now holds the answer:
   * the shared one if that has worked nowhere, and otherwise `ownVariable`.
   *
   * An array tells its limit of failed logins only after a login. It is five by default and three when hardened, so an
   * array gets two tries. A directory user gets one, since each may fail on two servers, and three failures often lock.
   */
  async askAgain(array: ArrayClient, name: string, ownVariable?: string): Promise<string | undefined> {
    const { settings, frontEnd } = this.context;
    const shared = this.guardOf(sharedPasswordVariable);
    const isSafe = array.login?.wasRefusedOnce && !settings.username.includes("@") && !this.#askedAgain.has(name);
    // A variable that works nowhere has to be mended, or the next command would fail with it too.
    const variable = shared?.hasWorked ? ownVariable : this.wereTyped ? sharedPasswordVariable : undefined;
    if (!frontEnd.canAsk || !isSafe || variable === undefined) return undefined;

    this.#askedAgain.add(name);
    const refused = shared?.hasWorked ? "the password that another array took" : "the password";
    frontEnd.say(`${name} refused ${refused}. Failed logins lock out, so there is one more try. Enter skips it.`);
    const password = await frontEnd.askPassword(`Password of ${settings.username} on ${name}:`);
    if (password === "" || password === shared?.password) return undefined;
    this.#noteTyped(variable, password);
    return variable;
  }

  #noteTyped(variable: string, password: string): void {
    this.variables[variable] = password;
    this.#typedByVariable.set(variable, new PasswordGuard(password));
  }
}

/** Until a password has worked, one array at a time gets it. If it fails first, no other array does. */
export class PasswordGuard {
  readonly #trial = new PasswordTrial();

  constructor(readonly password: string) {}

  get hasWorked(): boolean {
    return this.#trial.hasWorked;
  }

  logIn(array: ArrayClient, name: string): Promise<void> {
    const refuse = (reason: string): never => {
      throw new ArrayError("login-refused", `The password was not tried, since ${reason}, and failed logins lock out.`);
    };
    return this.#trial.use(() => this.#connect(array, name), refuse);
  }

  async #connect(array: ArrayClient, name: string): Promise<void> {
    try {
      await array.connect();
      // A new array lets admin in with an empty password, which proves nothing about this one.
      if (array.login?.current === this.password) this.#trial.noteWorked();
    } catch (error) {
      // A directory adds up the failures of all arrays, and a login without a clear answer may have been one.
      const mayHaveCounted = Boolean(array.login?.failedLogins) || array.username?.includes("@");
      if (mayHaveCounted && !this.#trial.hasWorked) this.#trial.noteRefused(`the login on ${name} failed`);
      throw error;
    }
  }
}
