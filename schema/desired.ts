// The types of a document once it is loaded: what each array should hold, with profiles merged and references read.
import type { Access } from "./access.js";
import type { Connection } from "./connection.js";

/** A value whose references have been replaced by the text that they name. */
type Resolved<T> = T extends { env: string } | { file: string } | { secret: string }
  ? never
  : T extends object
    ? { [Key in keyof T]: Resolved<T[Key]> }
    : T;

/** The sections of one array, merged and resolved. Plain data, which holds secrets. */
export type Desired = Resolved<Access>;

export type SectionName = keyof Desired;

export type Section<Name extends SectionName> = NonNullable<Desired[Name]>;

export type DirectoryServer = Section<"directoryServers">[string];

/** A key that was left without a value. A plan may not remove or reset what the array holds there. */
export interface EmptyValue {
  /** Its path in the array's sections. It has no steps for a whole profile, or for `access`. */
  path: string[];
  /** Where it was written, for a message. */
  place: string;
  /** What to write instead. */
  advice: string;
}

export interface DesiredArray {
  name: string;
  connection: Resolved<Connection>;
  access: Desired;
  emptyValues?: EmptyValue[];
  /** For a command that loads only some sections: the declared bind accounts, so that it still knows when they lock. */
  bindAccounts?: { user: string; lockoutThreshold?: number }[];
  /** The entries of optional sections that are missing from `access`, such as `directoryServers.corp`, and why. */
  unreadEntries?: { address: string; cause: string }[];
}
