// A run is what the resources of one `pulumi` command share within one provider process.
import type { DesiredArray } from "../../../schema/desired.js";
import type { Plan } from "../../../schema/plan.js";
import type { ArrayHandle } from "../../engine/array-pool.js";
import { ArrayError, open, type Session } from "../../engine/session.js";
import type { Turn } from "../../engine/turn.js";
import { getOrCreate } from "../../formats/cache.js";
import { isMap, valueAt, type Properties } from "../../formats/properties.js";
import { standIn } from "../../formats/secrets.js";
import { indented } from "../../report/escape.js";
import { makeHomeFolder } from "../home/folder.js";
import { Notes } from "../home/notes.js";
import { openRunFiles, type RunFiles } from "../home/run-files.js";
import { controllersOf, entryIdOf, findAdminPassword, type Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import { parseHeader } from "../model/state.js";
import { Approvals, openApprovals } from "./approvals.js";
import { readSecret } from "./declaration.js";
import { DeclaredResources } from "./declared-resources.js";
import { Waves } from "./waves.js";

export interface Run {
  session: Session;
  declared: DeclaredResources;
  notes: Notes;
  approvals: Approvals;
  waves: Waves;
  /** See `memoOf`. */
  memos: Map<string, Memo>;
  /** By URN, the checked inputs of each new resource. They hold the array's WWN if that answered. */
  created: Map<string | undefined, { inputs: Inputs; isWritten: boolean }>;
  /** The `storedKey` of each resource whose diff has previewed what it removes. */
  diffed: Set<string>;
  /** By URN, what a preview knows of the inputs that Pulumi takes for wholly unknown. `check` leaves it here for `diff`. */
  knownParts: Map<string | undefined, Properties>;
  /** Once aborted, the write under way is finished and no other is begun. */
  stop: AbortController;
  /** By array, the secret or reference that a resource of this run declares as admin's password. */
  adminPasswords: WeakMap<ArrayHandle, unknown>;
  /** The arrays that did not answer a preview. The following previews do not wait for them again. */
  unreachable: WeakSet<ArrayHandle>;
}

/** What one of Pulumi's calls about a resource leaves for a later one. */
interface Memo {
  /** Whether the inputs passed `check`. It is undefined if they have not been through it. */
  isValid?: boolean;
  /** The outputs of the resource that this one is about to replace. */
  replaces?: Outputs;
  /** `diff` found nothing changed but the waivers. */
  hasOnlyNewWaivers?: boolean;
  /** Set by `impact: true`. It has the latest plan, and the turn that made it, until the impact of that has been shown. */
  impact?: { planned?: { array: DesiredArray; turn: Turn; plan: Plan } };
}

export function newRun(files?: RunFiles, notes = new Notes()): Run {
  const stop = new AbortController();
  return {
    session: open({ purpose: "provide", signal: stop.signal, tallies: files?.tallies }),
    declared: new DeclaredResources(files?.claims),
    notes,
    approvals: new Approvals(),
    waves: new Waves(),
    memos: new Map(),
    created: new Map(),
    diffed: new Set(),
    knownParts: new Map(),
    stop,
    adminPasswords: new WeakMap(),
    unreachable: new WeakSet(),
  };
}

/** Tells the resources of a run apart by their inputs, since outputs of release 0.1.0 hold no URN to go by. */
export function memoOf({ memos }: Run, inputs: Inputs): Memo {
  const { type, document, name } = inputs.header;
  const key = JSON.stringify([type, document, name, entryIdOf(inputs), controllersOf(inputs)]);
  return getOrCreate(memos, key, (): Memo => ({}));
}

/** After a failed run the state holds both the old resource and its successor under one URN. The time of writing tells them apart. */
export function storedKey({ shown, state }: Outputs): string {
  return JSON.stringify([shown.header.urn, state.writtenAt]);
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

/** Reads from an array in its next turn. */
export async function readInTurn<Result>(
  run: Run,
  array: DesiredArray,
  news: Inputs | undefined,
  read: (turn: Turn) => Promise<Result>,
): Promise<Result> {
  const handle = await openArray(run, array, { news });
  return handle.inTurn({ rank: 0 }, read).catch(rethrowWithArrayName(array));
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

/** The inputs with what an AccessDocument knows of them in a preview. See program/document-inputs.ts. */
export function withKnownPart(run: Run, news: Properties): Properties {
  const { knownPart, ...header } = parseHeader(news);
  if (isMap(knownPart)) run.knownParts.set(header.urn, knownPart);
  const part = run.knownParts.get(header.urn);
  return part ? { ...news, ...part, __santricity: header } : news;
}
