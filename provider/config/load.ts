import { dirname } from "node:path";
import type { Desired, DesiredArray, SectionName } from "../../schema/desired.js";
import { InputError } from "../formats/input-error.js";
import { checkArrays } from "./checks/arrays.js";
import { checkShape } from "./checks/shape.js";
import { findEmptyValues } from "./checks/empty-values.js";
import { decodeText, megabyte, readBytes } from "./files.js";
import { accessOf, connectionOf } from "./merge.js";
import { checkMergedSize } from "./checks/merged-size.js";
import { parseYaml } from "./yaml/parse.js";
import { Problems, type Problem } from "./problems.js";
import { References, type Sources } from "./references.js";
import { resolveTree } from "./resolve.js";
import { tidy } from "./tidy.js";
import { childOf, entriesOf, treeOf, type Tree } from "./tree.js";
import { schemas } from "./validators.js";

const maxDocumentBytes = 8 * megabyte;

/** Every document has both of these. One is enough, so that a slip in the other still gets an error of its own. */
const signsOfDocument = [
  /(?:^|[{,])[ \t\u00a0]*["']?arrays["']?[ \t]*:/m,
  /^["']?version["']?:\s*["']?1["']?[ \t]*(?:#|$)/m,
];
const notADocument =
  "This is not a document of arrays: it has neither `version: 1` nor `arrays:`. Check that it is the right file.";

export interface LoadOptions extends Partial<Sources> {
  /** Which arrays are wanted. The shape of the others is checked, but their references are not read. */
  select?: (name: string) => boolean;
  /** For commands that only log in: sections are not resolved, except admin's declared password. */
  connectionsOnly?: boolean;
  /** For commands that need only these sections: the others are not resolved, except admin's declared password. */
  sections?: readonly SectionName[];
  /** With `sections`, for commands that contact no array: no secret that logs in to one is read, and `localUsers` has only names. */
  offline?: boolean;
}

export interface Loaded {
  /** Empty if any problem is an error. */
  arrays: DesiredArray[];
  /** The names of all arrays, selected or not. */
  names: string[];
  problems: Problem[];
}

export function readDocumentText(file: string): string {
  return decodeText(readBytes(file, maxDocumentBytes));
}

/** Nothing, if the file cannot be read or its syntax is wrong. */
export function parseFile(file: string, problems: Problems): Tree | undefined {
  try {
    const text = readDocumentText(file);
    // Any other file would get an error for each of its lines, and some errors quote keys, which there may be secrets.
    if (text.trim() !== "" && !signsOfDocument.some((sign) => sign.test(text))) throw new InputError(notADocument);
    return parseYaml(text, problems);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.error({ path: [] }, error.message);
    return undefined;
  }
}

/** Reads a YAML or JSON document, and finds all that is wrong with it at once. */
export async function loadFile(file: string, options: LoadOptions = {}): Promise<Loaded> {
  const problems = new Problems(file);
  const tree = parseFile(file, problems);
  if (!tree) return { arrays: [], names: [], problems: problems.list() };
  return load(tree, problems, { folder: dirname(file), warnOfPlainSecrets: true, ...options });
}

/** The same for a document that a program gives as an object. */
export function loadObject(document: unknown, options: LoadOptions = {}): Promise<Loaded> {
  return load(treeOf(document), new Problems(), options);
}

async function load(written: Tree, problems: Problems, options: LoadOptions): Promise<Loaded> {
  const { select = () => true, folder = ".", env = process.env, secrets = true, warnOfPlainSecrets = false } = options;
  const references = new References({ folder, env, secrets, warnOfPlainSecrets }, problems);
  const credentials = options.offline
    ? new References({ folder, env, secrets: false, warnOfPlainSecrets }, problems)
    : references;
  const document = tidy(written, schemas.document, problems);
  checkShape(document, "document", problems);
  const entries = entriesOf(childOf(document, "arrays"));
  if (!checkMergedSize(document, problems))
    return { arrays: [], names: [...entries.keys()], problems: problems.list() };
  checkArrays(document, problems);

  const arrays: DesiredArray[] = [];
  for (const [name, array] of entries) {
    if (problems.hasEnoughErrors) break;
    if (array.kind !== "map") continue;
    const trees = {
      connection: connectionOf(array, childOf(document, "defaults")),
      access: accessOf(array, document, problems),
    };
    const faulty = new Set([
      ...checkShape(trees.connection, "connection", problems),
      ...checkShape(trees.access, "access", problems),
    ]);
    const emptyValues = findEmptyValues(array, document, problems);
    if (!select(name)) continue;
    const resolving = { references, problems, faulty };
    const wanted = wantedOf(trees.access, options);
    // The shapes were checked above; a part at fault leaves an error, and then no array is returned.
    const connection = (await resolveTree(trees.connection, schemas.connection, {
      ...resolving,
      references: credentials,
    })) as DesiredArray["connection"];
    const access = (await resolveTree(wanted, schemas.access, resolving)) as Desired;
    arrays.push({ name, connection, access, ...(emptyValues.length > 0 && { emptyValues }) });
  }
  return { arrays: problems.hasErrors ? [] : arrays, names: [...entries.keys()], problems: problems.list() };
}

function wantedOf(access: Tree, { connectionsOnly, sections, offline }: LoadOptions): Tree {
  if (!connectionsOnly && !sections) return access;
  const named = [...entriesOf(access)].filter(([name]) => sections?.some((section) => section === name));
  const forLogin = entriesOf(offline ? localUserNamesOf(access) : adminPasswordOf(access));
  return { kind: "map", origin: access.origin, entries: new Map([...forLogin, ...named]) };
}

function localUserNamesOf(access: Tree): Tree {
  const mapOf = (entries: [string, Tree][]): Tree => ({
    kind: "map",
    origin: access.origin,
    entries: new Map(entries),
  });
  const names = [...entriesOf(childOf(access, "localUsers")).keys()];
  return mapOf([["localUsers", mapOf(names.map((name) => [name, mapOf([])]))]]);
}

function adminPasswordOf(access: Tree): Tree {
  const only = (key: string, value: Tree | undefined): Tree => ({
    kind: "map",
    origin: access.origin,
    entries: new Map(value ? [[key, value]] : []),
  });
  return only("localUsers", only("admin", childOf(childOf(access, "localUsers"), "admin")));
}
