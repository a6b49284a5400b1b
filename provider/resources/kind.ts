// The contract between the planner and a kind of resource, such as the directory servers or the login banner. A kind
// holds entries under keys. Throughout, `want` is an entry as the document declares it, and `have` as the array holds it.
import type { Access } from "../../schema/access.js";
import type { Desired } from "../../schema/desired.js";
import type { Reference } from "../../schema/fields.js";
import type { Difference, Value } from "../../schema/report.js";
import type { UncheckedCode } from "../../schema/unchecked.js";
import type { ArrayClient } from "../api/client.js";

/** The key of the only entry of a kind that has just one. */
export const singleEntryKey = "";

/** What a document asks of one kind. */
export interface Declared<Want, Have = unknown> {
  /** Two entries have the same key if the array takes them for the same one. */
  entries: Map<string, Want>;
  /** Every other entry on the array is to be removed. */
  complete?: boolean;
  /** Whether an entry on the array is to be removed, although the list is not complete. */
  absent?(key: string, have: Have): boolean;
}

export interface ReadOptions<Want> {
  /** What is declared. A kind reads what is costly, such as a login or a test, only for these. */
  wanted: Map<string, Want>;
  /** Whether a local password may be checked by logging in with it. It may, unless this is false. */
  checkPasswords?: boolean;
  /** Counts secrets as changed even if they still work. */
  resendSecrets?: boolean;
  /** Has the array test its directory servers, which costs a real bind for each. */
  testServers?: boolean;
  /** Counts a bind password as changed if it went untested because others on its account have failed. */
  rewriteUntested?: boolean;
  /** Starts a test once the arrays before this one have started theirs, so that every run leaves out the same ones. */
  inFleetOrder?: <Result>(start: () => Promise<Result>) => Promise<Result>;
  /** Also looks for work that an interrupted run left half done. */
  findUnfinished?: boolean;
  /** Takes a warning for the user, which stops nothing. */
  warn?: (message: string) => void;
  /** Takes what was declared and could not be checked, with its path in the document. */
  unchecked?: (code: UncheckedCode, resource: string, reason: string) => void;
  /** Takes what does not exist on this firmware, so that there is nothing to check or to write. */
  notApplicable?: (resource: string, reason: string) => void;
}

/** All the entries of one kind, as declared and as the array holds them. */
export interface Entries<Want, Have> {
  wanted: Map<string, Want>;
  live: Map<string, Have>;
}

export interface Comparison {
  differences: Difference[];
  /** Secrets that are no difference, but that the write has to send with the rest. A plan shows them. */
  carriedSecrets?: Difference[];
  /** The differences say only that a secret could not be checked. */
  unverified?: boolean;
  /** Set if some arrays drop just these differences from a write. It is the error to give if they remain afterwards. */
  notKept?: string;
  /** The side effects of the change, in words for the plan. */
  effects?: string[];
  /** The write skips the test that the array would otherwise make, so it may store what does not work. */
  untested?: boolean;
  /** Why the change cannot be made at all. */
  refusal?: string;
  /** Why the entry could not be compared. Having no differences then does not show that it is as declared. */
  notCompared?: string;
}

/** A successful write from the audit log. Its path is relative to /devmgr/v2. */
interface LoggedWrite {
  method: string;
  path: string;
  query: URLSearchParams;
}

/**
 * What a logged write has to do with an entry. `entry`: it names this very one. `list`: it replaced all of its kind.
 * `kind`: it wrote one of its kind, and does not tell which.
 */
type Attribution = "entry" | "list" | "kind" | undefined;

/**
 * Gives the reference that an exported document holds in place of a secret, which no array reveals. `owner` lists the
 * values that say whose secret it is, such as a server's URL and an account.
 */
export type SecretFor = (name: string, owner: string[]) => Reference;

/** One kind of resource. `Want` is an entry as declared, and `Have` as the array holds it. */
export interface Kind<Want = unknown, Have = unknown> {
  /** Its path in the document. */
  name: string;
  /**
   * Kinds are written from the lowest number to the highest, and removals follow in reverse. Choose an unused number
   * above those of the kinds that this one needs. `npm run generate` sorts kinds.ts by it, where all of them are listed.
   */
  writeOrder: number;
  /** The API's own words in this kind's requests and replies. `doctor --share` may repeat them, since they name nobody. */
  apiWords?: { path: string; fieldNames: string[] };
  /** Only admin itself may write it. */
  needsAdmin?: boolean;
  /** It is written after all removals, since it can end this tool's own access. */
  last?: boolean;
  /** It cannot be undone, so the guards are asked again just before the call. */
  irreversible?: boolean;

  /** Picks this kind's entries out of an array's sections. It gives undefined if the document leaves the kind alone. */
  declared(access: Desired): Declared<Want, Have> | undefined | Promise<Declared<Want, Have> | undefined>;
  /** Reads the entries that the array holds, under the same keys that `declared` uses. */
  read(array: ArrayClient, reading: ReadOptions<Want>): Promise<Map<string, Have>>;
  /** Where keys are interchangeable, moves each declared entry to the key under which the array holds it. It does no I/O. */
  matchUp?(wanted: Map<string, Want>, live: Map<string, Have>): Map<string, Want>;
  /** Compares one entry, with no I/O. Without `want` it describes a removal, and without `have` an addition. */
  compare(want: Want | undefined, have: Have | undefined, all: Entries<Want, Have>): Comparison;
  /** Adds the entry, or updates it if the array has one. */
  write(array: ArrayClient, want: Want, have: Have | undefined): Promise<void>;
  remove?(array: ArrayClient, have: Have): Promise<void>;
  /** Whether the entry is removed when Pulumi stops managing it. It stays if its removal would weaken the array. */
  removedOnDestroy?(have: Have): boolean;
  /** Makes writes take effect, as a reload does. It is called once after consecutive writes of kinds that share it. */
  settle?: (array: ArrayClient) => Promise<void>;

  /** An entry's name for people. Kinds with one entry have none. */
  label?(entry: Want | Have): string;
  /** Whether a write in the audit log could have changed this entry. `drift` names the cause by this. */
  attribute(write: LoggedWrite, want: Want | undefined, have: Have | undefined): Attribution;
  /** The array's entries as part of a document. `secret` gives the reference for a secret that cannot be read. */
  export(entries: Map<string, Have>, array: ArrayClient, secret: SecretFor): Access | Promise<Access>;
}

/** What `declared` gives for a kind that has just one entry. */
export function singleEntry<Want>(want: Want | undefined): Declared<Want> | undefined {
  return want === undefined ? undefined : { entries: new Map([[singleEntryKey, want]]) };
}

/** Keys entries by a name in lower case. Two names may differ only in case, and the second must not stay hidden. */
export function byCaselessName<Entry>(entries: Entry[], nameOf: (entry: Entry) => string): Map<string, Entry> {
  const keyed = new Map<string, Entry>();
  // Sorted, since arrays reorder their lists and the same entry must get the plain key on every read.
  for (const entry of entries.toSorted((a, b) => (nameOf(a) < nameOf(b) ? 1 : -1))) {
    const key = nameOf(entry).toLowerCase();
    keyed.set(keyed.has(key) ? `${key}/${nameOf(entry)}` : key, entry);
  }
  return keyed;
}

/** The last step of a logged path, if the path is one step below `parent`. */
export function idBelow(parent: string, path: string): string | undefined {
  if (!path.startsWith(`${parent}/`)) return undefined;
  const id = path.slice(parent.length + 1);
  if (id.includes("/")) return undefined;
  try {
    return decodeURIComponent(id);
  } catch {
    return id;
  }
}

type Fields = Record<string, Value | undefined>;

/** The fields that differ once normalised. Lists compare as sets. */
export function differingFields<T extends Fields>(
  want: T | undefined,
  have: T | undefined,
  normalise: (text: string, field: keyof T) => string = (text) => text,
): Difference[] {
  const comparable = (value: Value | undefined, field: string): string | undefined => {
    if (typeof value === "string") return normalise(value, field);
    if (!Array.isArray(value)) return value?.toString();
    return JSON.stringify([...new Set(value.map((item) => normalise(item, field)))].sort());
  };
  // Sorted, since arrays reorder lists and a plan's digest must not change with that.
  const shown = (value: Value | undefined): Value | null => (Array.isArray(value) ? value.toSorted() : (value ?? null));
  return Object.keys({ ...have, ...want })
    .filter((field) => comparable(want?.[field], field) !== comparable(have?.[field], field))
    .map((field) => ({ field, from: shown(have?.[field]), to: shown(want?.[field]) }));
}

/**
 * Marks the differences of an entry that lets people in, such as a directory server. The side that alone has the entry
 * is the looser one. If both have it, each may let in someone whom the other does not.
 */
export function withLooserSide(differences: Difference[], want: unknown, have: unknown): Difference[] {
  const looser = want === undefined ? "array" : have === undefined ? "document" : "both";
  return differences.map((difference) => ({ ...difference, looser }));
}

/** Whether the array lets someone in whom the document does not, or records less. */
export function arrayIsLooser(differences: Difference[]): boolean {
  return differences.some(({ looser }) => looser === "array" || looser === "both");
}
