// For `doctor`, which has to go on where other commands stop: a reference that cannot be read drops only its own field.
import { dirname } from "node:path";
import type { Desired, DesiredArray } from "../../schema/desired.js";
import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { currentIo } from "../formats/io.js";
import { createArrayMerger } from "./array-names.js";
import { parseFile } from "./load.js";
import { Problems, type Problem } from "./problems.js";
import { References } from "./references.js";
import { resolveTree } from "./resolve.js";
import { tidy } from "./tidy.js";
import { childOf, entriesOf, type Tree } from "./tree.js";
import { schemas } from "./validators.js";

type Connection = DesiredArray["connection"];

/** As much of an array's entry as could be read. */
export interface LenientEntry {
  name: string;
  /** Undefined if any part of the way to the array could not be read. */
  route?: Omit<Connection, "auth">;
  auth?: Connection["auth"];
  declaredAdminPassword?: string;
  /** The sections that could be read. Their secrets are stand-ins, which must never be sent. */
  sections: Desired;
  /** The names of the sections that could not be read. */
  unreadSections: string[];
}

/**
 * Reads the named arrays of a document whose shape is known to be right. A secret that cannot be read is a warning here,
 * since someone who only runs `doctor` may not have been given it.
 */
export async function loadLeniently(
  file: string,
  names: string[],
): Promise<{ entries: LenientEntry[]; problems: Problem[] }> {
  const problems = new Problems(file);
  const written = parseFile(file, problems);
  if (!written) return { entries: [], problems: problems.list() };
  const document = tidy(written, schemas.document, problems);

  const problemsWithSecrets = new Problems(file);
  const withoutSecrets = createFieldReader(file, problems, { secrets: false });
  const withSecrets = createFieldReader(file, problemsWithSecrets, { secrets: true });

  const merge = createArrayMerger(document, problems);
  const entries: LenientEntry[] = [];
  for (const name of names) {
    const array = childOf(childOf(document, "arrays"), name);
    if (!array) continue;
    const { connection: merged, access } = merge(name, array);
    const connection = await withSecrets(merged, schemas.connection);
    const sections = await withoutSecrets(access, schemas.access);
    // This is done only for its problems, which name the secrets that `plan` would miss.
    await withSecrets(access, schemas.access);
    const localUsers = childOf(access, "localUsers");
    const users = localUsers && (await withSecrets(localUsers, schemaOfKey(schemas.access, "localUsers") ?? {}));

    const { auth, ...route } = connection.values as Connection;
    entries.push({
      name,
      route: connection.unread.every((field) => field === "auth") ? route : undefined,
      auth,
      declaredAdminPassword: (users?.values as Desired["localUsers"])?.admin?.password,
      sections: sections.values,
      unreadSections: sections.unread,
    });
  }

  const problemKey = ({ path, message }: Problem): string => JSON.stringify([path, message]);
  const known = new Set(problems.list().map(problemKey));
  for (const problem of problemsWithSecrets.list()) {
    if (!known.has(problemKey(problem))) problems.warn(problem, problem.message);
  }
  return { entries, problems: problems.list() };
}

type FieldReader = (tree: Tree, schema: JsonSchema) => Promise<{ values: Record<string, unknown>; unread: string[] }>;

/** Resolves each field of a mapping by itself, so that a fault in one field leaves the others readable. */
function createFieldReader(file: string, problems: Problems, { secrets }: { secrets: boolean }): FieldReader {
  const sources = {
    folder: dirname(file),
    env: currentIo().env,
    secrets,
    textsFromVault: true,
    warnOfPlainSecrets: true,
  };
  const resolving = { references: new References(sources, problems), problems, faulty: new Set<Tree>() };
  return async (tree, schema) => {
    resolving.references.fetchAhead(tree, schema);
    const values: Record<string, unknown> = {};
    const unread: string[] = [];
    for (const [key, field] of entriesOf(tree)) {
      const value = await resolveTree(field, schemaOfKey(schema, key) ?? {}, resolving);
      if (value === undefined) unread.push(key);
      else values[key] = value;
    }
    return { values, unread };
  };
}
