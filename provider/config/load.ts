// Turns a document into the desired state of its arrays. The steps are: parse the text, tidy the values, check the
// shape, merge each array's profiles and defaults, and then read the references and check the rules.
import { dirname, resolve } from "node:path";
import type { Desired, DesiredArray, EmptyValue, SectionName } from "../../schema/desired.js";
import type { Waiver } from "../../schema/waivers.js";
import type { Wave } from "../../schema/rollout.js";
import { isSecretContent } from "../../schema/json-schema.js";
import { InputError } from "../formats/input-error.js";
import { currentIo, locate } from "../formats/io.js";
import { unread } from "../formats/secrets.js";
import { createArrayMerger, mapReferences, type MergedArray } from "./array-names.js";
import { checkArrays, checkMergedSize, checkTextSize, checkWaivers } from "./checks/document.js";
import { checkShape } from "./checks/shape.js";
import { findEmptyValues } from "./checks/empty-values.js";
import { decodeText, megabyte, readBytes } from "./files.js";
import { createOptionalReader, resolveTree } from "./resolve.js";
import { parseYaml } from "./yaml/parse.js";
import { Problems, type Problem } from "./problems.js";
import { filesNamedIn, References, type Sources } from "./references.js";
import { tidy } from "./tidy.js";
import { childOf, entriesOf, mappingOf, treeOf, valueOf, type Tree } from "./tree.js";
import { schemas } from "./validators.js";
import { findWaves } from "./waves.js";

const maxDocumentBytes = 8 * megabyte;

/** A file counts as a document if it matches either of these, so that a typo in the other gets a precise error. */
const signsOfDocument = [
  /(?:^|[{,])[ \t\u00a0]*["']?arrays["']?[ \t]*:/m,
  /^["']?version["']?:\s*["']?1["']?[ \t]*(?:#|$)/m,
];
const notADocument =
  "This is not a document of arrays: it has neither `version: 1` nor `arrays:`. Check that it is the right file.";

export interface LoadOptions extends Partial<Sources> {
  /** Which arrays are wanted. The shape of the others is checked, but their references are not read. */
  select?: (name: string, waves?: Wave[]) => boolean;
  /** For commands that only log in: sections are not resolved, except admin's declared password. */
  connectionsOnly?: boolean;
  /** For commands that need only these sections: the others are not resolved, except admin's declared password. */
  sections?: readonly SectionName[];
  /**
   * With `sections`, for sections of named entries: an entry that cannot be read is left out, with a warning. The same
   * holds for admin's declared password, and the login then uses only `auth`.
   */
  optionalSections?: readonly SectionName[];
  /** With `sections`, for commands that contact no array: no secret that logs in to one is read, and `localUsers` has only names. */
  offline?: boolean;
  /** For a run that writes nothing and checks no password: only the login's secret must be at hand. The others may be `unread`. */
  leastSecrets?: boolean;
  /** For one array that a program gives without a name: `{array}` and `{ARRAY}` are errors. */
  nameless?: boolean;
  /** Also gives `written`. */
  asWritten?: boolean;
}

/** One array, merged with its profiles and defaults, whose references are not read. It may hold secrets in plain text. */
export interface Written {
  connection: unknown;
  access: unknown;
}

export interface Loaded {
  /** Empty if any problem is an error. */
  arrays: DesiredArray[];
  /** The names of all arrays, selected or not. */
  names: string[];
  /** Undefined if the document has none, or if any problem is an error. */
  waivers?: Waiver[];
  /** Undefined if the document has no `rollout`, or if any problem is an error. */
  waves?: Wave[];
  /** The files that the document names, for any of its arrays. Undefined if any problem is an error. */
  files?: string[];
  /** With `asWritten`: all arrays by their names, selected or not. */
  written?: Map<string, Written>;
  problems: Problem[];
}

interface SelectedArray {
  name: string;
  trees: MergedArray;
  faulty: Set<Tree>;
  emptyValues: EmptyValue[];
}

export function readDocumentText(file: string): string {
  return decodeText(readBytes(file, maxDocumentBytes));
}

/** Returns undefined, and reports why, if the file cannot be read or its syntax is wrong. */
export function parseFile(file: string, problems: Problems): Tree | undefined {
  return problems.attempt({ path: [] }, () => {
    const text = readDocumentText(file);
    // Parsing some other file would give an error for each line, and those errors could quote secrets from it.
    if (text.trim() !== "" && !signsOfDocument.some((sign) => sign.test(text))) throw new InputError(notADocument);
    return parseYaml(text, problems);
  });
}

/** Reads a YAML or JSON document, and finds all that is wrong with it at once. */
export async function loadFile(file: string, options: LoadOptions = {}): Promise<Loaded> {
  const problems = new Problems(file);
  const tree = parseFile(file, problems);
  if (!tree) return { arrays: [], names: [], problems: problems.list() };
  return loadTree(tree, problems, { folder: dirname(file), warnOfPlainSecrets: true, ...options });
}

/** Like `loadFile`, for a document that a program gives as an object. */
export function loadObject(document: unknown, options: LoadOptions = {}): Promise<Loaded> {
  return loadTree(treeOf(document), new Problems(), options);
}

/** Like `loadFile`, for a document that is parsed already. */
export async function loadTree(written: Tree, problems: Problems, options: LoadOptions): Promise<Loaded> {
  const { select = () => true, folder = ".", secrets = true, warnOfPlainSecrets = false } = options;
  const { env = currentIo().env, admitFile, textsFromVault } = options;
  const sources: Sources = { folder, env, secrets, warnOfPlainSecrets, admitFile, textsFromVault };
  const references = new References(sources, problems);
  const loginReferences = options.offline ? new References({ ...sources, secrets: false }, problems) : references;
  const readOptional = createOptionalReader(sources, problems);
  const names = [...entriesOf(childOf(written, "arrays")).keys()];
  if (!checkTextSize(written, problems)) return { arrays: [], names, problems: problems.list() };
  const document = tidy(written, schemas.document, problems);
  checkShape(document, "document", problems);
  if (!checkMergedSize(document, problems)) return { arrays: [], names, problems: problems.list() };
  checkArrays(document, problems);
  checkWaivers(document, problems);
  const waves = findWaves(document, problems);

  const merge = createArrayMerger(document, problems);
  const selected: SelectedArray[] = [];
  const namedFiles = new Set<string>();
  const asWritten = options.asWritten ? new Map<string, Written>() : undefined;
  for (const [name, array] of entriesOf(childOf(document, "arrays"))) {
    if (problems.hasEnoughErrors) break;
    if (array.kind !== "map") continue;
    const trees = merge(options.nameless ? undefined : name, array);
    for (const file of [trees.connection, trees.access].flatMap(filesNamedIn)) namedFiles.add(file);
    const faulty = new Set([
      ...checkShape(trees.connection, "connection", problems),
      ...checkShape(trees.access, "access", problems),
    ]);
    const emptyValues = findEmptyValues(array, document, problems);
    asWritten?.set(name, { connection: valueOf(trees.connection), access: valueOf(trees.access) });
    if (select(name, waves)) selected.push({ name, trees, faulty, emptyValues });
  }

  // The vault is asked for all arrays before the first is resolved, so that several secrets are under way at a time.
  const withNeeds = await Promise.all(
    selected.map(async (array) => {
      const { trees, faulty } = array;
      const wanted = { connection: trees.connection, access: neededSections(trees, options) };
      const needed = options.leastSecrets && faulty.size === 0 ? await withLeastSecrets(wanted, sources) : wanted;
      loginReferences.fetchAhead(needed.connection, schemas.connection);
      references.fetchAhead(needed.access, schemas.access);
      return { ...array, needed, isPartial: wanted.access !== trees.access };
    }),
  );

  const arrays: DesiredArray[] = [];
  for (const { name, trees, faulty, emptyValues, needed, isPartial } of withNeeds) {
    if (problems.hasEnoughErrors) break;
    const resolving = { references, problems, faulty };
    const forConnection = { ...resolving, references: loginReferences };
    // The casts are safe: a part of the wrong shape has left an error, and with any error no array is returned.
    const connection = (await resolveTree(
      needed.connection,
      schemas.connection,
      forConnection,
    )) as DesiredArray["connection"];
    const access = (await resolveTree(needed.access, schemas.access, resolving)) as Desired;
    const optional = await readOptional(trees.access, options.optionalSections ?? [], faulty);
    const forLogin =
      options.optionalSections && (await readOptional(keepAdminPassword(trees.access), ["localUsers"], faulty));
    arrays.push({
      name,
      connection,
      access: { ...access, ...optional.sections, ...forLogin?.sections },
      ...(emptyValues.length > 0 && { emptyValues }),
      ...(isPartial && { bindAccounts: listBindAccounts(trees.access) }),
      ...(optional.unreadEntries.length > 0 && { unreadEntries: optional.unreadEntries }),
    });
  }
  if (problems.hasErrors) return { arrays: [], names, problems: problems.list() };
  const waivers = childOf(document, "waivers");
  const files = [...new Set([...filesNamedIn(document), ...namedFiles])].map((file) => resolve(locate(folder), file));
  return {
    arrays,
    names,
    files,
    waves,
    ...(asWritten && { written: asWritten }),
    ...(waivers && { waivers: valueOf(waivers) as Waiver[] }),
    problems: problems.list(),
  };
}

/** The sections that the command needs. Leaving the others out means that their secrets need not be at hand. */
function neededSections(
  { connection, access }: MergedArray,
  { connectionsOnly, sections, optionalSections, offline }: LoadOptions,
): Tree {
  if (!connectionsOnly && !sections) return access;
  if (connectionsOnly && !mayLogInAsAdmin(connection)) return mappingOf([], access.origin);
  const named = [...entriesOf(access)].filter(([name]) => sections?.some((section) => section === name));
  if (optionalSections) return mappingOf(named, access.origin);
  const forLogin = entriesOf(offline ? keepLocalUserNames(access) : keepAdminPassword(access));
  return mappingOf([...forLogin, ...named], access.origin);
}

function listBindAccounts(access: Tree): DesiredArray["bindAccounts"] {
  return [...entriesOf(childOf(access, "directoryServers")).values()].flatMap((server) => {
    const [user, threshold] = ["user", "lockoutThreshold"].map((key) => childOf(childOf(server, "bind"), key));
    // The casts are safe, since the shape has been checked.
    return user ? { user: valueOf(user) as string, lockoutThreshold: threshold && (valueOf(threshold) as number) } : [];
  });
}

/** Only `localUsers`, with its names and no passwords. */
function keepLocalUserNames(access: Tree): Tree {
  const { origin } = access;
  const names = [...entriesOf(childOf(access, "localUsers")).keys()];
  const users = names.map((name): [string, Tree] => [name, mappingOf([], origin)]);
  return mappingOf([["localUsers", mappingOf(users, origin)]], origin);
}

/** Only `localUsers.admin`. Every login needs it, since an earlier apply may have set that password. */
function keepAdminPassword(access: Tree): Tree {
  const { origin } = access;
  const admin = childOf(childOf(access, "localUsers"), "admin");
  return mappingOf([["localUsers", mappingOf(admin ? [["admin", admin]] : [], origin)]], origin);
}

/** False if the connection shows, without reading a reference, that someone else logs in. */
function mayLogInAsAdmin(connection: Tree): boolean {
  const auth = childOf(connection, "auth");
  const username = childOf(auth, "username");
  return !childOf(auth, "token") && (username?.kind !== "scalar" || username.value === "admin");
}

/**
 * Takes out of an array's entry the secrets that a run can do without, so that they are neither needed nor fetched.
 * Only the login's own secret has to be at hand. A few others are used if they are: the user's previous and declared
 * passwords, of which either may be the one that works, and a pfx, without which its certificate is not known.
 */
async function withLeastSecrets({ connection, access }: MergedArray, sources: Sources): Promise<MergedArray> {
  const references = new References(sources, new Problems());
  const isAtHand = async (secret: Tree | undefined, content: "secret" | "pfx" = "secret"): Promise<boolean> =>
    secret !== undefined && (await references.read(secret, content)) !== undefined;

  const auth = childOf(connection, "auth");
  const username = childOf(auth, "username");
  const user = childOf(auth, "token") ? undefined : username ? await references.read(username, "username") : "admin";
  const declared = user === undefined ? undefined : childOf(childOf(childOf(access, "localUsers"), user), "password");
  const keep = (await isAtHand(declared)) ? [declared] : [];
  for (const entry of entriesOf(childOf(access, "serverCertificates")).values()) {
    const [pfx, passphrase] = [childOf(entry, "pfx"), childOf(entry, "passphrase")];
    if ((await isAtHand(pfx, "pfx")) && (!passphrase || (await isAtHand(passphrase)))) keep.push(pfx, passphrase);
  }

  const fields = new Map(entriesOf(connection));
  if (auth && !(await isAtHand(childOf(auth, "previousPassword")))) {
    const others = [...entriesOf(auth)].filter(([key]) => key !== "previousPassword");
    fields.set("auth", mappingOf(others, auth.origin));
  }
  const withoutOthers = mapReferences(access, schemas.access, (reference, schema) =>
    isSecretContent(schema["x-content"]) && !keep.includes(reference)
      ? { kind: "scalar", origin: reference.origin, value: unread }
      : reference,
  );
  return { connection: mappingOf([...fields], connection.origin), access: withoutOthers };
}
