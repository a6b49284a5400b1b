// The arrays of the provider's configuration, and how one process takes its turn on them within the limits of the whole run.
import type { Desired, DesiredArray } from "../../schema/desired.js";
import { suggest, type Problem } from "../engine/document.js";
import { digestOf } from "../engine/plan.js";
import { loadArrayEntry } from "../engine/program-documents.js";
import { open, type Session } from "../engine/session.js";
import type { Turn } from "../engine/turn.js";
import { asMap, findPaths, valueAt } from "../formats/properties.js";
import { indented } from "../report/escape.js";
import { unknownValue } from "./provider-types.js";
import { RunFiles } from "./run-files.js";

/** What the processes of one run have found out about one array. */
export interface ArrayNote {
  /** The passwords that it has refused, each by its user and by where it was configured. */
  refusedLogins?: string[];
  /** The local users whose passwords a plan found to be due. Checking them again would cost another failed login. */
  passwordsDue?: string[];
}

export function isUnknown(value: unknown): boolean {
  return value === unknownValue;
}

export function holdsUnknown(value: unknown): boolean {
  return findPaths(value, isUnknown).length > 0;
}

export async function checkConnection(connection: unknown): Promise<Problem[]> {
  return (await loadArrayEntry(connection, {}, isUnknown)).problems;
}

/** Terraform works on many arrays at once, so an error has to say which one it is about. */
export function naming<T>(name: unknown, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    if (error instanceof Error && typeof name === "string") error.message = indented(`${name}: ${error.message}`);
    throw error;
  });
}

export class Arrays {
  readonly files = new RunFiles();
  readonly #session: Session;

  constructor(
    private readonly connections: unknown,
    signal: AbortSignal,
  ) {
    this.#session = open({ purpose: "provide", signal, tallies: this.files.tallies });
  }

  lacks(name: string): boolean {
    return !isUnknown(this.connections) && valueAt(this.connections, [name]) === undefined;
  }

  /** The array of this name, with no sections. Undefined if its connection is not known yet. */
  async find(name: string): Promise<DesiredArray | undefined> {
    if (this.lacks(name)) {
      const names = Object.keys(asMap(this.connections));
      const advice = names.length > 0 ? suggest(name, names) : "Add it there.";
      throw new Error(`The provider's \`arrays\` has no "${name}". ${advice}`);
    }
    const connection = isUnknown(this.connections) ? unknownValue : valueAt(this.connections, [name]);
    if (holdsUnknown(connection)) return undefined;
    const { desired, problems } = await loadArrayEntry(connection, {}, isUnknown);
    if (!desired) throw new Error(problems.map(({ message }) => message).join("\n"));
    return { ...desired, name };
  }

  /** The WWN of the array at these addresses. Asking for it sends no password. */
  identify(array: DesiredArray): Promise<string | undefined> {
    return this.#session.array(array, []).identify();
  }

  /** Logs in and does the job. A password that the array has refused in this run, to any process, is not sent again. */
  async inTurn<T>(array: DesiredArray, job: (turn: Turn, note: ArrayNote) => Promise<T>): Promise<T> {
    const wwn = await this.identify(array);
    return this.files.hold(`array ${wwn ?? array.name}`, async (note: ArrayNote) => {
      const refused = (note.refusedLogins ??= []);
      const candidates = listPasswords(array, refused);
      const handle = this.#session.array(array, [...candidates.keys()]);
      if (refused.length > 0 || note.passwordsDue) handle.noteFailedLogin();
      const failedBefore = handle.logins().failed;
      const noteRefusals = (): void => {
        const { failed, password } = handle.logins();
        const tried = [...candidates].filter(([text]) => text !== password && text !== "");
        refused.push(...tried.slice(0, failed - failedBefore).flatMap(([, sources]) => sources));
      };
      let hasLoggedIn = false;
      try {
        return await handle.inTurn({ rank: 0 }, (turn) => {
          hasLoggedIn = true;
          noteRefusals();
          return job(turn, note);
        });
      } finally {
        if (!hasLoggedIn) noteRefusals();
      }
    });
  }

  close(): Promise<void> {
    return this.#session.close();
  }
}

/** Whether a resource with these sections sets the password that the connection logs in with. */
export function setsOwnPassword({ auth }: DesiredArray["connection"], access: Desired): boolean {
  return auth.token === undefined && (auth.username ?? "admin") === "admin" && access.localUsers?.admin !== undefined;
}

/** The passwords that are left to try, in their order, each with the places where it was configured. */
function listPasswords({ name, connection, access }: DesiredArray, refused: string[]): Map<string, string[]> {
  const { username = "admin", password, previousPassword } = connection.auth;
  const declared = setsOwnPassword(connection, access) ? access.localUsers?.admin?.password : undefined;
  const sources = new Map<string, string[]>();
  for (const [place, text] of Object.entries({ password, previousPassword, declared }))
    if (text !== undefined) sources.set(text, [...(sources.get(text) ?? []), digestOf([name, username, place])]);
  return new Map([...sources].filter(([, places]) => !places.some((place) => refused.includes(place))));
}
