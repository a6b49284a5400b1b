import type { Access } from "../../schema/access.js";
import type { Desired } from "../../schema/desired.js";
import type { Reference } from "../../schema/fields.js";
import type { Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";

/** The key of the only entry of a kind that has just one. */
export const only = "";

export interface Declared<Want> {
  /** By a key that is equal for entries that are the same to the array. */
  entries: Map<string, Want>;
  /** Every other entry on the array is to be removed. */
  complete?: boolean;
  /** Entries that are to be removed although the list is not complete. */
  absent?(key: string): boolean;
}

export interface Reading<Want> {
  /** What is declared. A kind reads what is costly, such as a login or a test, only for these. */
  wanted: Map<string, Want>;
  /** False makes no login to check a password. */
  checkPasswords?: boolean;
  /** Counts secrets as changed even if they still work. */
  resendSecrets?: boolean;
  /** Also looks for work that an interrupted run left half done. */
  findUnfinished?: boolean;
  warn?: (message: string) => void;
}

export interface Entries<Want, Have> {
  wanted: Map<string, Want>;
  live: Map<string, Have>;
}

interface Comparison {
  differences: Difference[];
  /** What the change does besides. */
  effects?: string[];
  /** Why the change cannot be made at all. */
  refusal?: string;
}

/** A successful write from the audit log. Its path is relative to /devmgr/v2. */
interface LoggedWrite {
  method: string;
  path: string;
  query: URLSearchParams;
}

/** Whether a logged write names this very entry, only its kind, or has nothing to do with it. */
type Attribution = "entry" | "kind" | undefined;

/** `owner` lists the exported values that say whose secret it is, such as a server and an account. */
export type SecretFor = (name: string, owner: string[]) => Reference;

/** One kind of resource. `Want` is an entry as declared, and `Have` as the array holds it. */
export interface Kind<Want = unknown, Have = unknown> {
  /** Its path in the document. */
  name: string;
  /** Only admin itself may write it. */
  needsAdmin?: boolean;
  /** Written after all removals, since it can end this tool's own access. */
  last?: boolean;

  /** Undefined if the document leaves this kind alone. */
  declared(access: Desired): Declared<Want> | undefined | Promise<Declared<Want> | undefined>;
  read(array: ArrayClient, reading: Reading<Want>): Promise<Map<string, Have>>;
  /** Pure. Without `want` it describes a removal, and without `have` an addition. */
  compare(want: Want | undefined, have: Have | undefined, all: Entries<Want, Have>): Comparison;
  write(array: ArrayClient, want: Want, have: Have | undefined): Promise<void>;
  remove?(array: ArrayClient, have: Have): Promise<void>;
  /** Whether the entry goes when Pulumi stops managing it. What would weaken the array stays. */
  removedOnDestroy?(have: Have): boolean;
  /** Makes a run of writes take effect. Kinds that share this function share the run. */
  settle?: (array: ArrayClient) => Promise<void>;

  /** An entry's name for people. Kinds with one entry have none. */
  label?(entry: Want | Have): string;
  attribute(write: LoggedWrite, want: Want | undefined, have: Have | undefined): Attribution;
  /** The array's entries as part of a document. `secret` gives the reference for a secret that cannot be read. */
  export(entries: Map<string, Have>, array: ArrayClient, secret: SecretFor): Access | Promise<Access>;
}

export function single<Want>(want: Want | undefined): Declared<Want> | undefined {
  return want === undefined ? undefined : { entries: new Map([[only, want]]) };
}

/** The last step of a logged path, if the path is one step below `parent`. */
export function idBelow(parent: string, path: string): string | undefined {
  const id = path.startsWith(`${parent}/`) ? path.slice(parent.length + 1) : "/";
  if (id.includes("/")) return undefined;
  try {
    return decodeURIComponent(id);
  } catch {
    return id;
  }
}
