// Loads the two documents of `diff` without any variable or secret, and with only the files that checkout.ts admits.
import { posix, resolve } from "node:path";
import type { DesiredArray } from "../../schema/desired.js";
import type { Diff } from "../../schema/diff.js";
import { isSecretContent, schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { createArrayMerger, fillArrayName, hasArrayName } from "../config/array-names.js";
import { referenceTo } from "../config/files.js";
import { loadTree, parseFile, type Loaded } from "../config/load.js";
import { Problems, type Problem } from "../config/problems.js";
import { childOf, entriesOf, itemsOf, valueOf, type Scalar, type Tree } from "../config/tree.js";
import { schemas } from "../config/validators.js";
import { getOrCreate, memoise } from "../formats/cache.js";
import { locate } from "../formats/io.js";
import { hideUrlCredentials, holdsCredentials } from "../formats/secrets.js";
import { findFile, findHomes, identityOf, notInCheckout, type Found } from "./checkout.js";

/** What stands for a secret, or for a reference that was not read. `identity` may hold a secret, and is never shown. */
export interface Unread {
  shown: string;
  identity: string;
}

export interface Side extends Pick<Loaded, "waves" | "waivers"> {
  arrays: Map<string, DesiredArray>;
  /** What was not read for one array, by its path in the connection or the sections, such as `auth.password`. */
  unreadOf(name: string): Map<string, Unread>;
}

interface Documents {
  /** OLD and NEW. Undefined if either has an error. */
  sides?: [Side, Side];
  /** The errors of both documents, and the warnings of NEW. */
  problems: Problem[];
  notCompared: Diff["notCompared"];
}

export async function loadDocuments(oldFile: string, newFile: string): Promise<Documents> {
  const [oldHome, newHome] = findHomes([oldFile, newFile]);
  const [oldProblems, newProblems] = [new Problems(oldFile), new Problems(newFile)];
  const [oldTree, newTree] = [parseFile(oldFile, oldProblems), parseFile(newFile, newProblems)];
  if (!oldTree || !newTree) return { problems: [...oldProblems.list(), ...newProblems.list()], notCompared: [] };

  // A branch could name a password's file as its banner, so what either document takes for a secret stays unread in both.
  const homes = [oldHome, newHome].filter((home) => home !== undefined);
  const secretNames = [...new Set([oldTree, newTree].flatMap(secretFilesIn))].flatMap((file) =>
    namesForArrays(file, [oldTree, newTree]),
  );
  const secretPaths = homes.flatMap(({ folder }) => secretNames.map((name) => resolve(folder, name)));
  const secretFiles = new Set([locate(oldFile), locate(newFile), ...secretPaths].map(identityOf));

  const findNew = memoise((name): Found =>
    newHome ? findFile(name, newHome, secretFiles) : { reason: notInCheckout },
  );
  // `git show` gives a document without its files, so those that are not beside OLD are looked for beside NEW.
  const findOld = memoise((name) => {
    const found = oldHome && findFile(name, oldHome, secretFiles);
    return found && found.reason !== notInCheckout ? found : findNew(name);
  });

  const before = await loadSide(oldTree, oldProblems, findOld);
  const after = await loadSide(newTree, newProblems, findNew);
  const problems = [...oldProblems.list().filter(({ severity }) => severity === "error"), ...newProblems.list()];
  if (oldProblems.hasErrors || newProblems.hasErrors) return { problems, notCompared: [] };
  return { sides: [before, after], problems, notCompared: listNotCompared(oldTree, newTree, findOld, findNew) };
}

type FileFinder = (name: string) => Found;

async function loadSide(document: Tree, problems: Problems, find: FileFinder): Promise<Side> {
  const options = { env: {}, secrets: false, warnOfPlainSecrets: true, admitFile: (name: string) => find(name).path };
  const { arrays, waves, waivers } = await loadTree(document, problems, options);
  const merge = createArrayMerger(document, problems);
  const described = new Map<Tree, Unread | undefined>();
  const unreadOf = (name: string): Map<string, Unread> => {
    const unread = new Map<string, Unread>();
    const array = childOf(childOf(document, "arrays"), name);
    if (!array) return unread;
    const note: Visitor = (reference, schema, path) => {
      const description = getOrCreate(described, reference, () => describeUnread(reference, schema, find));
      if (description) unread.set(path, description);
    };
    const { connection, access } = merge(name, array);
    visitReferences(connection, schemas.connection, note);
    visitReferences(access, schemas.access, note);
    return unread;
  };
  return { arrays: new Map(arrays.map((array) => [array.name, array])), waves, waivers, unreadOf };
}

type Visitor = (reference: Tree, schema: JsonSchema, path: string) => void;

function visitReferences(tree: Tree, schema: JsonSchema, visit: Visitor, path = ""): void {
  if (schema["x-content"]) return visit(tree, schema, path);
  for (const [key, entry] of entriesOf(tree)) {
    const below = schemaOfKey(schema, key);
    if (below) visitReferences(entry, below, visit, path === "" ? key : `${path}.${key}`);
  }
}

function staysUnread(schema: JsonSchema): boolean {
  return isSecretContent(schema["x-content"]) || schema["x-content"] === "username";
}

function secretFilesIn(document: Tree): string[] {
  const references: Tree[] = [];
  visitReferences(document, schemas.document, (reference, schema) => {
    if (staysUnread(schema)) references.push(reference);
  });
  return references.flatMap(itemsOf).flatMap((reference) => fileOf(reference) ?? []);
}

/** What a reference's name can stand for in these documents. */
function namesForArrays(written: string, documents: Tree[]): string[] {
  if (!hasArrayName(written)) return [written];
  const arrays = documents.flatMap((document) => [...entriesOf(childOf(document, "arrays")).keys()]);
  return arrays.map((array) => fillArrayName(written, array));
}

function fileOf(reference: Tree): string | undefined {
  const file = childOf(reference, "file");
  return file?.kind === "scalar" ? textOf(file) : undefined;
}

function textOf({ value, typed = "" }: Scalar): string {
  return typeof value === "string" ? value : typed;
}

/** Undefined for content that was read, which is compared by what it means. */
function describeUnread(reference: Tree, schema: JsonSchema, find: FileFinder): Unread | undefined {
  const isSecret = isSecretContent(schema["x-content"]);
  if (reference.kind === "list") {
    const items = reference.items.flatMap((item) => describeUnread(item, schema, find) ?? []);
    if (items.length < 2) return items[0];
    return { shown: items.map(({ shown }) => shown).join(", "), identity: JSON.stringify(items) };
  }
  if (reference.kind === "scalar") {
    const text = textOf(reference);
    if (!isSecret || (schema["x-proxy"] && !holdsCredentials(text))) return undefined;
    const shown = schema["x-proxy"] ? hideUrlCredentials(text) : "(a secret in plain text)";
    return { shown, identity: `text ${text}` };
  }
  // Someone may have put the secret itself where a name belongs, so only what reads as a name is shown.
  const file = fileOf(reference);
  const secret = childOf(reference, "secret");
  if (secret) {
    const name = String(valueOf(secret));
    return { shown: /^[\w./:#@{}-]+$/.test(name) ? `{ secret: ${name} }` : "(a secret)", identity: `secret ${name}` };
  }
  if (file === undefined) {
    const name = String(valueOf(childOf(reference, "env") ?? reference));
    return { shown: /^[A-Za-z_{][\w.{}-]*$/.test(name) ? `{ env: ${name} }` : "(a variable)", identity: `env ${name}` };
  }
  if (!staysUnread(schema) && find(file).path !== undefined) return undefined;
  const readsAsPath = /^[\w./-]+$/.test(file) && /[./]/.test(file);
  return {
    shown: !isSecret || readsAsPath ? referenceTo(file) : "(a file)",
    identity: `file ${posix.normalize(file)}`,
  };
}

function listNotCompared(before: Tree, after: Tree, findOld: FileFinder, findNew: FileFinder): Diff["notCompared"] {
  const reasons = new Map<string, string>();
  const oldFiles = new Set<string>();
  const visitSide = (document: Tree, find: FileFinder, onRead: (path: string, reference: string) => void): void =>
    visitReferences(document, schemas.document, (reference, schema) => {
      if (staysUnread(schema) || reference.kind !== "map") return;
      const file = fileOf(reference);
      if (file === undefined) {
        const reason = childOf(reference, "secret") ? "no secret is fetched" : "no variable is read";
        reasons.set(describeUnread(reference, schema, find)?.shown ?? "", reason);
        return;
      }
      for (const name of namesForArrays(file, [document])) {
        const found = find(name);
        if (found.reason === undefined) onRead(found.path, referenceTo(name));
        else reasons.set(referenceTo(name), found.reason);
      }
    });
  visitSide(before, findOld, (path) => oldFiles.add(path));
  visitSide(after, findNew, (path, reference) => {
    if (oldFiles.has(path)) reasons.set(reference, "OLD has no copy of its own, so a change in the file does not show");
  });
  return [...reasons].map(([reference, reason]) => ({ reference, reason }));
}
