// Keeps one mistyped password from costing a failed login on every array.
import pLimit from "p-limit";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";

type PasswordStatus = { state: "untried" } | { state: "works" } | { state: "failed"; on: string };

/** Until a password has worked, one array at a time gets it. If it fails first, no other array does. */
export class PasswordGuard {
  readonly #oneAtATime = pLimit(1);
  #status: PasswordStatus = { state: "untried" };

  constructor(readonly password: string) {}

  async logIn(array: ArrayClient, name: string): Promise<void> {
    await this.#oneAtATime(async () => {
      if (this.#status.state === "untried") return this.#tryFirst(array, name);
      if (this.#status.state === "works") return;
      const cause = `The password was not tried, since the login on ${this.#status.on} failed`;
      throw new ArrayError("login-refused", `${cause}, and failed logins lock out.`);
    });
    await array.connect();
  }

  async #tryFirst(array: ArrayClient, name: string): Promise<void> {
    try {
      await array.connect();
      // A new array lets admin in with an empty password, which proves nothing about this one.
      if (array.login?.current === this.password) this.#status = { state: "works" };
    } catch (error) {
      // A directory adds up the failures of all arrays, and a login without a clear answer may have been one.
      const mayHaveCounted = Boolean(array.login?.failedLogins) || array.username?.includes("@");
      if (mayHaveCounted) this.#status = { state: "failed", on: name };
      throw error;
    }
  }
}
