import { randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Type, type Static } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import { Configuration } from "../array/configuration.js";
import { hasCode, messageOf } from "../errors.js";
import { Credential } from "./credentials.js";

const version = 1;
const Port = Type.Integer({ minimum: 0, maximum: 65535 });

/** A controller's own key and certificates, all as PEM. */
const KeyStore = Type.Object({
  leaf: Type.String(),
  key: Type.String(),
  /** The certificates that followed the leaf in its file. */
  sentWithLeaf: Type.Array(Type.String()),
  authorities: Type.Array(Type.Object({ alias: Type.String(), pem: Type.String() })),
  /** The controller made the key and a self-signed leaf for a signing request. */
  awaitsSigning: Type.Boolean(),
});
export type KeyStore = Static<typeof KeyStore>;

const StoredController = Type.Object({
  port: Port,
  /** The certificate that the controller was made with. It stands in for `keyStore` and `served` until they exist. */
  tls: Credential,
  keyStore: Type.Optional(KeyStore),
  /** What the web server took from the key store when it last started. */
  served: Type.Optional(Credential),
  saml: Type.Optional(Credential),
});
export type StoredController = Static<typeof StoredController>;

const StoredArray = Type.Object({
  name: Type.String(),
  wwn: Type.String(),
  tokenSecret: Type.String(),
  controllers: Type.Object({ a: StoredController, b: StoredController }),
  configuration: Configuration,
});
export type StoredArray = Static<typeof StoredArray>;

const StoredFleet = Type.Object({
  authority: Credential,
  preinstalledCertificate: Type.String(),
  arrays: Type.Array(StoredArray),
});
export type StoredFleet = Static<typeof StoredFleet>;

/** The arrays, the directory and the IdP each own a section, so that one file can serve all three. */
const State = Type.Object({
  version: Type.Literal(version),
  fleet: Type.Optional(StoredFleet),
  directory: Type.Optional(Type.Object({ port: Port, securePort: Port, ca: Type.String(), tls: Credential })),
  identityProvider: Type.Optional(Type.Object({ port: Port, signing: Credential })),
});
type State = Static<typeof State>;

export function readState(file: string | undefined): State {
  if (file === undefined) return { version };
  const stored = readJson(file);
  if (stored === undefined) return { version };
  // A file from an earlier release lacks the settings that were added since.
  const content = Value.Default(State, stored);
  if (Value.Check(State, content)) return content;

  if (Value.Check(Type.Object({ version: Type.Integer({ minimum: version + 1 }) }), content)) {
    throw new Error(
      `The state file ${file} has version ${content.version}, and this simulator reads version ${version}. Upgrade santricity-access, or name another file.`,
    );
  }
  const problem = Value.Errors(State, content).First();
  throw unusable(file, `${problem?.path || "/"}: ${problem?.message}`);
}

function readJson(file: string): unknown {
  let text: string;
  try {
    text = readFileSync(file, "utf8");
  } catch (error) {
    if (hasCode(error, "ENOENT")) return undefined;
    throw unusable(file, messageOf(error));
  }
  try {
    // An empty file, such as mktemp leaves, counts as no state yet.
    return text.trim() === "" ? undefined : JSON.parse(text);
  } catch {
    // The parser's own message quotes the file, which holds passwords.
    throw unusable(file, "it is not JSON");
  }
}

function unusable(file: string, cause: string): Error {
  return new Error(
    `${file} is not a simulator state file (${cause}). It was left as it is. Name another file, or delete it to start afresh.`,
  );
}

/**
 * Replaces the given sections, and keeps the others. It is synchronous, so that writers in one process cannot
 * interleave, and so that a change is on disk before its reply is sent.
 */
export function writeState(file: string | undefined, sections: Omit<State, "version">): void {
  if (file === undefined) return;
  const current = readJson(file);
  const text = JSON.stringify({ version, ...(typeof current === "object" ? current : {}), ...sections });
  const temporary = `${file}.${randomUUID()}.tmp`;
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(temporary, `${text}\n`, { mode: 0o600, flag: "wx", flush: true });
    renameSync(temporary, file);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw new Error(
      `Cannot write the state file ${file}: ${messageOf(error)}. Name a file in a folder that you may write to.`,
      { cause: error },
    );
  }
}
