// A refresh and a delete are not given the program's connection. They use the one that the last update left in Pulumi's state,
// which may be out of date. These messages say so, since correcting the program alone then mends nothing.
import type { DesiredArray } from "../../../schema/desired.js";
import type { ArrayResult } from "../../../schema/report.js";
import type { ArrayHandle } from "../../engine/array-pool.js";
import { isReference } from "../../engine/references.js";
import { ArrayError, checkAuthAdvice } from "../../engine/session.js";
import { valueAt } from "../../formats/properties.js";
import { indented } from "../../report/escape.js";
import type { Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { requireConnection } from "./declaration.js";
import { describeFailures } from "./messages.js";
import { openArray, type Run } from "./run.js";

export const howToForget =
  "drop the resource from the state with `pulumi state delete URN`. `pulumi stack --show-urns` lists the URNs.";

const howToStore = {
  refresh: "run `pulumi up --refresh=false`, which stores it",
  delete: "run `pulumi up --refresh=false` with this resource still in the program, and delete it then",
};

const howToRestore =
  "If a file or variable is gone, put it back for one run. For a file that the last commit removed, run `git restore --source=HEAD~1 FILE`.";

type Operation = keyof typeof howToStore;

/** The array that answers at a stored resource's addresses. It has not been sent a password yet. */
interface StoredArray {
  array: DesiredArray;
  wwn?: string;
  inTurn: ArrayHandle["inTurn"];
  /** A token is first sent with a plan's requests, so its refusal is among the plan's errors. */
  failureOf: (result: ArrayResult) => Error;
}

export async function openStoredArray(run: Run, stored: Outputs, operation: Operation): Promise<StoredArray> {
  const array = await requireConnection(stored.shown).catch((error: Error) => {
    throw withAdvice(error.message, [ifConnectionChanged(operation), howToRestore]);
  });
  // An error that came before there was a plan does not yet say which array it is about.
  const rethrow = (error: unknown): never => {
    if (!(error instanceof ArrayError)) throw error;
    throw withAdvice(indented(`${array.name}: ${error.message}`), adviceOn([error], stored.shown, operation));
  };
  const handle = await openArray(run, array, { stored });
  return {
    array,
    wwn: await handle.identify().catch(rethrow),
    inTurn: (options, job) => handle.inTurn(options, job).catch(rethrow),
    failureOf: (result) =>
      withAdvice(describeFailures(result).join("\n"), adviceOn(result.errors, stored.shown, operation)),
  };
}

function adviceOn(errors: { code: string }[], { connection }: Inputs, operation: Operation): string[] {
  if (errors.some(({ code }) => code === "login-refused")) return adviceOnLogin(connection, operation);
  if (!errors.some(({ code }) => ["unreachable", "untrusted", "wrong-array"].includes(code))) return [];
  const ifGone = operation === "delete" ? [`If the array is gone for good, ${howToForget}`] : [];
  return [ifConnectionChanged(operation), ...ifGone];
}

function adviceOnLogin(connection: unknown, operation: Operation): string[] {
  const kind = valueAt(connection, ["auth", "token"]) === undefined ? "password" : "token";
  const secrets = [valueAt(connection, ["auth", kind])].flat();
  const lockout = kind === "password" ? [`Until then, each ${operation} costs another failed login.`] : [];
  if (secrets.every(isReference))
    return [`Check the variable or file of \`auth.${kind}\`.`, ifConnectionChanged(operation), ...lockout];
  return [
    `A ${operation} logs in with what Pulumi's state holds. If the ${kind} has changed since the last update, the state holds the old ${kind}.`,
    `Put the new one in the program or its config, and ${howToStore[operation]}.`,
    ...lockout,
  ];
}

function ifConnectionChanged(operation: Operation): string {
  return `A ${operation} uses the connection in Pulumi's state. If the program has a newer one, ${howToStore[operation]}.`;
}

/** The usual advice to check `auth` is taken out, because the program's `auth` may well be right. */
function withAdvice(message: string, advice: string[]): Error {
  return new Error([message.replaceAll(` ${checkAuthAdvice}`, ""), ...advice.map((line) => `  ${line}`)].join("\n"));
}
