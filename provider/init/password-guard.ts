// Keeps one mistyped password from costing a failed login on every array.
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { PasswordTrial } from "../api/password-trial.js";

/** Until a password has worked, one array at a time gets it. If it fails first, no other array does. */
export class PasswordGuard {
  readonly #trial = new PasswordTrial();

  constructor(readonly password: string) {}

  logIn(array: ArrayClient, name: string): Promise<void> {
    return this.#trial.use(
      () => this.#connect(array, name),
      (reason) => {
        throw new ArrayError(
          "login-refused",
          `The password was not tried, since ${reason}, and failed logins lock out.`,
        );
      },
    );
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
