// What the plugin's protocol asks of the life cycle. Everything here has the document's shape and its key names.
import type { JsonSchema } from "../../schema/json-schema.js";

/** Stands, at any depth, for a value that Terraform will only know during the apply. */
export const unknownValue: unique symbol = Symbol("unknown");

/**
 * A configuration or a state. A null attribute is left out, while a null entry of a list or of a user's map stays.
 * A reference is always its text, and a "pfx" is base64. Secrets arrive only in a `config`, and are dropped from any
 * state that is handed back. Keys that the schema lacks are dropped too.
 */
export type Values = Record<string, unknown>;

export interface Diagnostic {
  level: "error" | "warning";
  summary: string;
  detail?: string;
  /** The place in the configuration, such as `["directoryServers", "corp", "roleMappings", 0]`. */
  path?: readonly (string | number)[];
}

/** What every call gets. An error that a call throws becomes a diagnostic too. */
export interface Call {
  report: (diagnostic: Diagnostic) => void;
  /** Aborted by Ctrl-C, and when Terraform goes away. The process waits for the calls under way. */
  signal: AbortSignal;
}

export interface Stored {
  /** Null if the resource does not exist. */
  state: Values | null;
  /** Bytes that Terraform keeps and never shows. Those of a plan reach its apply. */
  private?: Uint8Array;
}

/**
 * A block's attributes are the properties of `schema`. A `readOnly` one is computed, and cannot be configured.
 * A secret is write-only in a resource. A `default` is only described: an attribute that is left out stays null.
 */
interface Block {
  schema: JsonSchema;
  validate(config: Values, call: Call): Promise<void>;
}

export interface Resource extends Block {
  /** The version of the state's format. */
  version: number;
  /** Runs before every refresh, with the version that the state was written in. */
  upgrade(state: Values, version: number, call: Call): Promise<Values>;
  read(prior: Stored, call: Call): Promise<Stored>;
  /** `config` is null for a destroy. */
  plan(prior: Stored, config: Values | null, call: Call): Promise<Stored>;
  /** If this throws, the prior state stays. To save a partial result, report an error and return it. */
  apply(prior: Values | null, planned: Stored, config: Values | null, call: Call): Promise<Stored>;
  /** Terraform calls `read` on the result. */
  import(id: string, call: Call): Promise<Stored>;
}

export interface DataSource extends Block {
  read(config: Values, call: Call): Promise<Values>;
}

/** provider.ts exports `createProvider(): Provider`, which each process calls once. */
export interface Provider extends Block {
  configure(config: Values, call: Call): Promise<void>;
  /** By their full names, such as `eseries_access`. */
  resources: Record<string, Resource>;
  dataSources: Record<string, DataSource>;
  /** Runs before the process ends. Terraform kills it about two seconds after asking it to end. */
  close(): Promise<void>;
}
