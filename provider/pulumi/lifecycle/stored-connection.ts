// A refresh and a delete are not given the program's connection. They use the one that the last update left in Pulumi's state,
// which may be out of date. These messages say so, since correcting the program alone then mends nothing.
import type { DesiredArray } from "../../../schema/desired.js";
import type { ArrayResult } from "../../../schema/report.js";
import { isReference } from "../../engine/references.js";
import { ArrayError, checkAuthAdvice } from "../../engine/session.js";
import { valueAt } from "../../formats/properties.js";
import { indented } from "../../report/escape.js";
import type { Inputs } from "../model/inputs.js";
import { requireConnection } from "./declaration.js";
import { describeFailures } from "./messages.js";

export const howToForget =
  "drop the resource from the state with `pulumi state delete URN`. `pulumi stack --show-urns` lists the URNs.";

const howToStore = {
  refresh: "run `pulumi up --refresh=false`, which stores it",
  delete: "run `pulumi up --refresh=false` with this resource still in the program, and delete it then",
};

const howToRestore =
  "If a file or variable is gone, put it back for one run. For a file that the last commit removed, run `git restore --source=HEAD~1 FILE`.";

export class StoredConnection {
  constructor(
    private readonly inputs: Inputs,
    private readonly operation: keyof typeof howToStore,
  ) {}

  /** Reads the files and variables that the connection refers to. */
  async read(): Promise<DesiredArray> {
    return requireConnection(this.inputs).catch((error: Error) => {
      throw this.#withAdvice(error.message, [this.#ifConnectionChanged(), howToRestore]);
    });
  }

  /** For an error that came before there was a plan, whose message does not yet say which array it is about. */
  rethrow({ name }: DesiredArray): (error: unknown) => never {
    return (error) => {
      if (!(error instanceof ArrayError)) throw error;
      throw this.#withAdvice(indented(`${name}: ${error.message}`), this.#adviceOn([error.code]));
    };
  }

  /** A token is first sent with a plan's requests, so its refusal is among the plan's errors. */
  failureOf(result: ArrayResult): Error {
    const codes = result.errors.map(({ code }) => code);
    return this.#withAdvice(describeFailures(result).join("\n"), this.#adviceOn(codes));
  }

  #adviceOn(codes: string[]): string[] {
    if (codes.includes("login-refused")) return this.#adviceOnLogin();
    if (!["unreachable", "untrusted", "wrong-array"].some((code) => codes.includes(code))) return [];
    const ifGone = this.operation === "delete" ? [`If the array is gone for good, ${howToForget}`] : [];
    return [this.#ifConnectionChanged(), ...ifGone];
  }

  #adviceOnLogin(): string[] {
    const kind = valueAt(this.inputs.connection, ["auth", "token"]) === undefined ? "password" : "token";
    const secrets = [valueAt(this.inputs.connection, ["auth", kind])].flat();
    const lockout = kind === "password" ? [`Until then, each ${this.operation} costs another failed login.`] : [];
    if (secrets.every(isReference))
      return [`Check the variable or file of \`auth.${kind}\`.`, this.#ifConnectionChanged(), ...lockout];
    return [
      `A ${this.operation} logs in with what Pulumi's state holds. If the ${kind} has changed since the last update, the state holds the old ${kind}.`,
      `Put the new one in the program or its config, and ${howToStore[this.operation]}.`,
      ...lockout,
    ];
  }

  #ifConnectionChanged(): string {
    return `A ${this.operation} uses the connection in Pulumi's state. If the program has a newer one, ${howToStore[this.operation]}.`;
  }

  /** The usual advice to check `auth` is taken out, because the program's `auth` may well be right. */
  #withAdvice(message: string, advice: string[]): Error {
    return new Error([message.replaceAll(` ${checkAuthAdvice}`, ""), ...advice.map((line) => `  ${line}`)].join("\n"));
  }
}
