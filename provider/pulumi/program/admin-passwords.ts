// A refresh or a destroy runs no program, and may get to a resource long before the LocalUser that changed admin's
// password. So each resource of that array is given the password as an input of its own.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import * as pulumi from "@pulumi/pulumi";
import { differingPaths, isMap } from "../../formats/properties.js";

const maxWaitMs = 5000;

interface DeclaredAdminPassword {
  array: unknown;
  password: unknown;
  /** The resource that declares it has it in `ignoreChanges`. */
  isIgnored: boolean;
}

/** By stack, since the Automation API runs many programs in one process. */
const passwordsByStack = new WeakMap<object, DeclaredAdminPassword[]>();

export function declareAdminPassword(declared: DeclaredAdminPassword): void {
  const stack = pulumi.runtime.getStackResource();
  if (stack) passwordsByStack.set(stack, [...(passwordsByStack.get(stack) ?? []), declared]);
}

/** The password that the program declares for admin on this array, before or after the resource that asks. */
export async function adminPasswordFor(array: unknown): Promise<DeclaredAdminPassword | undefined> {
  const stack = pulumi.runtime.getStackResource();
  const find = (): DeclaredAdminPassword | undefined =>
    (stack && passwordsByStack.get(stack))?.find((each) => hasSameControllers(each.array, array));
  const earlier = find();
  if (earlier !== undefined) return earlier;
  // Let the rest of the program's synchronous code run, since it may declare the password.
  await nextTurn();
  const later = find();
  // A later password may be made from the outputs of the resource that asks, and then waiting would never end.
  return later !== undefined && (await resolvesSoon(later.password)) ? later : undefined;
}

/** Outputs are compared by identity. Awaiting one could wait for the very resource that asks, and never end. */
function hasSameControllers(one: unknown, other: unknown): boolean {
  const controllersOf = (connection: unknown): unknown => (isMap(connection) ? connection.controllers : connection);
  return differingPaths(controllersOf(one), controllersOf(other)).length === 0;
}

async function resolvesSoon(value: unknown): Promise<boolean> {
  const timer = new AbortController();
  // Unlike `apply`, `isSecret` also settles for a value that a preview does not know.
  const resolved = pulumi.isSecret(pulumi.output(value)).then(() => true);
  try {
    return await Promise.race([resolved, sleep(maxWaitMs, false, { signal: timer.signal })]);
  } finally {
    timer.abort();
  }
}
