// Writes the live settings of arrays into the text of a document, and keeps its comments and its layout.
import { dirname, isAbsolute, resolve } from "node:path";
import { uniq } from "es-toolkit";
import { isScalar } from "yaml";
import type { Desired } from "../../schema/desired.js";
import { listProfileNames, mergeAccess, mergeConnection } from "../config/merge.js";
import { Problems } from "../config/problems.js";
import { filesNamedIn } from "../config/references.js";
import { tidy } from "../config/tidy.js";
import { childOf, entriesOf, valueOf, type Tree } from "../config/tree.js";
import { schemas } from "../config/validators.js";
import { parseYaml } from "../config/yaml/parse.js";
import { locate } from "../formats/io.js";
import { holdsWorkflowCommand } from "../formats/workflow-commands.js";
import { asMap, isSameValue, type Properties } from "../formats/properties.js";
import { Editor } from "./editor.js";
import { sameSections } from "./layers.js";
import { replacePlainSecrets, replaceUnread, Variables, type Variable } from "./variables.js";
import { arrangeProfiles, type Arrangement, type ArrayToImport, type Layers } from "./profiles.js";
import { reconcile, type Found } from "./reconcile.js";
import { parseForEditing, printDocument } from "./yaml-nodes.js";

/** A document takes only this form, so anything else that an array calls its WWN is not written. */
const wwnPattern = /^[0-9A-F]{32}$/;

interface ReadArray {
  name: string;
  found: Found;
  /** Its sections in the document so far, with files read. */
  declared: Desired;
}

export interface Rewritten {
  text: string;
  /** The environment variables that the new text needs and the old one did not. */
  variables: Variable[];
  warnings: { array: string; message: string }[];
  /** Arrays whose settings could not be written. Their entries are as they were. */
  errors: { array: string; message: string }[];
}

/** An array's entry as plain data. Its `connection` includes the defaults, and its `sections` include its profiles. */
interface Entry extends Layers {
  connection: Properties;
  sections: Properties;
}

interface Contents {
  profiles: Map<string, unknown>;
  arrays: Map<string, Entry>;
}

/** A valid document's text, with the settings of the arrays that were read and without secrets in plain text. */
export async function rewriteDocument(original: string, read: ReadArray[]): Promise<Rewritten> {
  const variables = new Variables(original);
  const withoutSecrets = parseForEditing(original);
  const needsPrinting = replacePlainSecrets(withoutSecrets, variables) || holdsWorkflowCommand(original);
  const text = needsPrinting ? printDocument(withoutSecrets, original) : original;
  const before = parseContents(text);

  const result: Rewritten = { text, variables: [], warnings: [], errors: [] };
  const importing = new Map<string, ArrayToImport>();
  const newWwns = new Map<string, string>();
  for (const { name, found, declared } of read) {
    try {
      const entry = before.arrays.get(name);
      if (!entry) throw new Error("The document changed during the import. Run it again.");
      refuseDuplicateEntry(name, found.wwn, read, before);
      const { target, warnings } = await reconcile(found, { written: entry.sections, resolved: declared }, variables);
      importing.set(name, { profiles: entry.profiles, access: entry.access, target });
      if (found.wwn && wwnPattern.test(found.wwn) && !entry.connection.wwn) newWwns.set(name, found.wwn);
      result.warnings.push(...warnings.map((message) => ({ array: name, message })));
    } catch (error) {
      result.errors.push({ array: name, message: error instanceof Error ? error.message : String(error) });
    }
  }
  // Secrets get their references last, since a later array's entry may declare a reference that earlier arrays can share.
  for (const [name, array] of importing) {
    array.target = replaceUnread(array.target, (secret) => variables.forUnread(secret, name)) as Properties;
  }

  const document = parseForEditing(text);
  const editor = new Editor(document);
  const hasNewSections = writeSections(editor, before, arrangeProfiles(importing, before.profiles));
  for (const [name, wwn] of newWwns) editor.insert(["arrays", name], "wwn", wwn, "controllers");
  if (hasNewSections || newWwns.size > 0) result.text = printDocument(document, text);
  verifyRewrite(parseContents(result.text), before, importing, newWwns);
  return { ...result, variables: variables.list() };
}

/** Two entries for one array would undo each other's changes, and a document refuses two with one WWN. */
function refuseDuplicateEntry(name: string, wwn: string | undefined, read: ReadArray[], { arrays }: Contents): void {
  if (!wwn) return;
  const holders = [
    ...read.filter(({ found }) => found.wwn === wwn).map((array) => array.name),
    ...[...arrays].filter(([, { connection }]) => connection.wwn === wwn).map(([other]) => other),
  ];
  const duplicate = holders.find((other) => other !== name);
  if (duplicate !== undefined)
    throw new Error(`This is the same array as ${duplicate} (WWN ${wwn}). Keep one entry, with both controllers.`);
}

/** Writes the new profiles and each array's layers. Returns whether any array's entry changed. */
function writeSections(editor: Editor, before: Contents, { newProfiles, arrays }: Arrangement): boolean {
  writeProfiles(editor, newProfiles);
  let changed = false;
  for (const [name, { profiles, access }] of arrays) {
    const entry = before.arrays.get(name);
    if (isSameValue(entry?.profiles, profiles) && isSameValue(entry?.access, access)) continue;
    const map = editor.mapAt(["arrays", name]);
    editor.write(map, "profiles", entry?.profiles, profiles);
    editor.write(map, "access", entry?.access, access);
    changed = true;
  }
  return changed;
}

/** If the document had no `profiles`, that key goes before `arrays`, which refers to it. */
function writeProfiles(editor: Editor, newProfiles: Arrangement["newProfiles"]): void {
  const root = editor.mapAt([]);
  const findKey = (name: string): number => root.items.findIndex(({ key }) => isScalar(key) && key.value === name);
  const hadProfiles = findKey("profiles") >= 0;
  for (const [name, profile] of newProfiles) editor.write(editor.mapAt(["profiles"]), name, undefined, profile);
  if (hadProfiles || newProfiles.size === 0) return;
  const addedLast = root.items.splice(-1);
  root.items.splice(Math.max(0, findKey("arrays")), 0, ...addedLast);
}

/**
 * Reads the new text as every command will, and throws unless it says what was intended. An apply of a wrong document
 * could lock people out.
 */
function verifyRewrite(
  after: Contents,
  before: Contents,
  importing: Map<string, ArrayToImport>,
  newWwns: Map<string, string>,
): void {
  for (const [name, { connection, sections }] of before.arrays) {
    const entry = after.arrays.get(name);
    const expected = { wwn: newWwns.get(name), ...connection };
    if (
      isSameValue(entry?.connection, expected) &&
      sameSections(entry?.sections, importing.get(name)?.target ?? sections)
    )
      continue;
    throw new Error(
      `The entry of ${name} cannot be rewritten faithfully. Write it without YAML anchors, and import again.`,
    );
  }
}

function parseContents(text: string): Contents {
  const problems = new Problems();
  const parsed = parseYaml(text, problems);
  if (!parsed)
    throw new Error("The document cannot be rewritten faithfully. Write it in plain YAML, and import again.");
  const document = tidy(parsed, schemas.document, problems);
  const defaults = childOf(document, "defaults");
  const plain = (tree: Tree | undefined): unknown => tree && valueOf(tree);
  const toEntry = (array: Tree): Entry => ({
    connection: asMap(valueOf(mergeConnection(array, defaults))),
    profiles: listProfileNames(array, document).map(valueOf).map(String),
    access: plain(childOf(array, "access")),
    sections: asMap(valueOf(mergeAccess(array, document, problems))),
  });
  return {
    profiles: new Map([...entriesOf(childOf(document, "profiles"))].map(([name, tree]) => [name, valueOf(tree)])),
    arrays: new Map([...entriesOf(childOf(document, "arrays"))].map(([name, tree]) => [name, toEntry(tree)])),
  };
}

/**
 * The `{ file }` paths of a document that name other files once it is saved as `out`. A relative path starts from the
 * document's folder, so it changes its meaning if `out` is in another folder than `input`.
 */
export function movedPaths(text: string, input: string, out: string): string[] {
  if (resolve(dirname(locate(input))) === resolve(dirname(locate(out)))) return [];
  return uniq(filesNamedIn(parseYaml(text, new Problems()))).filter((path) => !isAbsolute(path));
}
