// A program can change the very password that it logs in with, and a write can fail half-way. So a resource may know several
// passwords of which any could be the array's. Each wrong one costs a failed login, so the likeliest is tried first.
import type { DesiredArray } from "../../../schema/desired.js";
import { adminPasswordOf, type Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { valueAt } from "../model/properties.js";
import { standIn } from "../model/stand-in.js";
import { readSecret } from "./declaration.js";

export interface PasswordSources {
  stored?: Outputs;
  /** The stored inputs. They are for `check`, which is not given the outputs. */
  olds?: Inputs;
  news?: Inputs;
}

type Auth = DesiredArray["connection"]["auth"];

/** The passwords to try, in order. One whose variable or file cannot be read is left out. */
export async function loginPasswords(auth: Auth, { stored, olds, news }: PasswordSources): Promise<string[]> {
  const { username = "admin", password, previousPassword } = auth;
  const before = stored?.state.declared ?? olds;
  const ifAdmin = (secrets: unknown[]): unknown[] => (username === "admin" ? secrets : []);
  const lastDeclared = ifAdmin([before && adminPasswordOf(before)]);
  const newlyDeclared = ifAdmin([news && adminPasswordOf(news)]);
  // After a failed write, the password that was declared last may never have been set.
  const declaredEarlier = ifAdmin(stored?.state.adminPasswords ?? []);
  const configured = [password, previousPassword];
  const secrets = [...lastDeclared, ...newlyDeclared, ...configured, ...declaredEarlier, oldLoginOf(username, before)];

  // Release 0.1.0 could make the stand-in admin's real password. It is tried last, and only if the state of such a write or
  // the connection names it.
  const written = stored ? [...lastDeclared, ...declaredEarlier] : [];
  const lastResort = [...written, ...configured].includes(standIn) ? [standIn] : [];
  const texts = await Promise.all([...secrets.filter((secret) => secret !== standIn), ...lastResort].map(readSecret));
  return texts.filter((text) => text !== undefined);
}

/** The password of the earlier connection, if that was for the same user. */
function oldLoginOf(username: string, before: Inputs | undefined): unknown {
  const auth = valueAt(before?.connection, ["auth"]);
  return (valueAt(auth, ["username"]) ?? "admin") === username ? valueAt(auth, ["password"]) : undefined;
}
