// A run is what the resources of one `pulumi` command share within one provider process.
import type { DesiredArray } from "../../../schema/desired.js";
import type { Plan } from "../../../schema/plan.js";
import type { ArrayHandle } from "../../engine/array-pool.js";
import { valueAt, type Properties } from "../../formats/properties.js";
import { ArrayError, open, type Session } from "../../engine/session.js";
import type { Turn } from "../../engine/turn.js";
import { standIn } from "../../formats/secrets.js";
import { indented } from "../../report/escape.js";
import { makeHomeFolder } from "../home/folder.js";
import { Notes } from "../home/notes.js";
import { openRunFiles, type RunFiles } from "../home/run-files.js";
import { controllersOf, entryIdOf, findAdminPassword, type Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { Approvals, openApprovals } from "./approvals.js";
import { readSecret } from "./declaration.js";
import { DeclaredResources } from "./declared-resources.js";
import { Successors } from "./successors.js";
import { Waves } from "./waves.js";

export interface Run {
  session: Session;
  declared: DeclaredResources;
  notes: Notes;
  successors: Successors;
  approvals: Approvals;
  waves: Waves;
  /** By `resourceKey`, the resources that have been through `check`, and whether their inputs passed it. */
  checked: Map<string, { isValid: boolean }>;
  /** By `resourceKey`, the outputs of the resource that a new one is about to replace. */
  replaced: Map<string, Outputs>;
  /** By `resourceKey`, the resources in which `diff` found nothing changed but the waivers. */
  onlyNewWaivers: Set<string>;
  /** By URN, what a preview knows of the inputs that Pulumi takes for wholly unknown. `check` leaves it here for `diff`. */
  knownParts: Map<string | undefined, Properties>;
  /** Once aborted, the write under way is finished and no other is begun. */
  stop: AbortController;
  /** By array, the secret or reference that a resource of this run declares as admin's password. */
  adminPasswords: WeakMap<ArrayHandle, unknown>;
  /** The arrays that did not answer a preview. The following previews do not wait for them again. */
  unreachable: WeakSet<ArrayHandle>;
  /** By `resourceKey`, the resources with `impact: true`, each with its plan until the impact of that has been shown. */
  impacts: Map<string, { planned?: KeptPlan }>;
}

/** A plan, and the turn that holds what was read for it. */
export interface KeptPlan {
  array: DesiredArray;
  turn: Turn;
  plan: Plan;
}

export function newRun(files?: RunFiles, notes = new Notes()): Run {
  const stop = new AbortController();
  const declared = new DeclaredResources(files?.claims);
  return {
    session: open({ purpose: "provide", signal: stop.signal, tallies: files?.tallies }),
    declared,
    notes,
    successors: new Successors(declared),
    approvals: new Approvals(),
    waves: new Waves(),
    checked: new Map(),
    replaced: new Map(),
    onlyNewWaivers: new Set(),
    knownParts: new Map(),
    stop,
    adminPasswords: new WeakMap(),
    unreachable: new WeakSet(),
    impacts: new Map(),
  };
}

/** Tells the resources of a run apart. Outputs of release 0.1.0 hold no URN to go by. */
export function resourceKey(inputs: Inputs): string {
  const { type, document, name } = inputs.header;
  return JSON.stringify([type, document, name, entryIdOf(inputs), controllersOf(inputs)]);
}

/** Pulumi passes its own address among the arguments of a provider's process. */
export function findPulumiAddress(argv: string[]): string | undefined {
  return argv.slice(2).findLast((argument) => /^\S+:\d+$/.test(argument));
}

/** Starts the run that this provider process serves. It shares what it knows with the other providers of the same command. */
export function startRun(pulumiAddress: string | undefined): Run {
  const folder = pulumiAddress && makeHomeFolder();
  if (pulumiAddress && !folder)
    console.error(
      "Pulumi's home folder cannot be written, so moving a resource to another provider or name may remove its entry from the array. Set PULUMI_HOME.",
    );
  const run = pulumiAddress && folder ? newRun(openRunFiles(folder, pulumiAddress), new Notes(folder)) : newRun();
  if (pulumiAddress) run.approvals = openApprovals(folder);
  // Pulumi interrupts a provider when it is done with it, and gives it five seconds to log out and end.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    // The listener has to stay, because the lock library ends the process at once on a signal that nobody else listens to.
    process.on(signal, () => {
      run.stop.abort();
      void run.session.close().finally(() => process.exit());
    });
  }
  return run;
}

/** The session's handle for the array, which has been offered every password that this resource knows. */
export async function openArray(run: Run, array: DesiredArray, sources: PasswordSources): Promise<ArrayHandle> {
  return run.session.array(array, await readLoginPasswords(array.connection, sources));
}

/** For a failure before there is a plan, whose message does not yet say which array it is about. */
export function rethrowWithArrayName({ name }: DesiredArray): (error: unknown) => never {
  return (error) => {
    throw error instanceof ArrayError ? new Error(indented(`${name}: ${error.message}`)) : error;
  };
}

export interface PasswordSources {
  stored?: Outputs;
  /** The stored inputs. They are for `check`, which is not given the outputs. */
  olds?: Inputs;
  news?: Inputs;
}

/**
 * A program can change the very password that it logs in with, and a write can fail half-way. So a resource may know several
 * passwords of which any could be the array's. Each wrong one costs a failed login, so the likeliest comes first. One whose
 * variable or file cannot be read is left out.
 */
async function readLoginPasswords(
  { auth }: DesiredArray["connection"],
  { stored, olds, news }: PasswordSources,
): Promise<string[]> {
  const { username = "admin", password, previousPassword } = auth;
  const before = stored?.state.declared ?? olds;
  const ifAdmin = (secrets: unknown[]): unknown[] => (username === "admin" ? secrets : []);
  const lastDeclared = ifAdmin([before && findAdminPassword(before)]);
  const newlyDeclared = ifAdmin([news && findAdminPassword(news)]);
  // After a failed write, the password that was declared last may never have been set.
  const declaredEarlier = ifAdmin(stored?.state.adminPasswords ?? []);
  const configured = [password, previousPassword];
  const secrets = [
    ...lastDeclared,
    ...newlyDeclared,
    ...configured,
    ...declaredEarlier,
    await findOldLoginPassword(username, before),
  ];

  // Release 0.1.0 could make the stand-in admin's real password. It is tried last, and only if the state of such a write or
  // the connection names it.
  const written = stored ? [...lastDeclared, ...declaredEarlier] : [];
  const lastResort = [...written, ...configured].includes(standIn) ? [standIn] : [];
  const texts = await Promise.all([...secrets.filter((secret) => secret !== standIn), ...lastResort].map(readSecret));
  return texts.filter((text) => text !== undefined);
}

/** The password of the earlier connection, if that was for the same user. */
async function findOldLoginPassword(username: string, before: Inputs | undefined): Promise<unknown> {
  const auth = valueAt(before?.connection, ["auth"]);
  const oldUsername = await readSecret(valueAt(auth, ["username"]) ?? "admin");
  return oldUsername === username ? valueAt(auth, ["password"]) : undefined;
}
