// For sections that a command can do without. `review` asks a directory if it has the bind password, and goes on if not.
import type { Desired, DesiredArray, SectionName } from "../../schema/desired.js";
import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { getOrCreate } from "../formats/cache.js";
import { Problems } from "./problems.js";
import { References, type Sources } from "./references.js";
import { resolveTree } from "./resolve.js";
import { childOf, entriesOf, type Tree } from "./tree.js";
import { schemas } from "./validators.js";

interface OptionalSections {
  sections: Desired;
  unreadEntries: NonNullable<DesiredArray["unreadEntries"]>;
}

/** An entry's value, or the first reason why it cannot be used. */
type ReadEntry = { value: unknown; cause?: undefined } | { cause: string };

/** Gives a function that reads each entry of an array's named sections by itself. What is wrong becomes a warning. */
export function createOptionalReader(
  sources: Sources,
  problems: Problems,
): (access: Tree, names: readonly SectionName[], faulty: Set<Tree>) => Promise<OptionalSections> {
  // Arrays that share a profile share its entries.
  const known = new Map<Tree, Promise<ReadEntry>>();

  async function readEntry(entry: Tree, schema: JsonSchema, faulty: Set<Tree>): Promise<ReadEntry> {
    const own = new Problems(problems.file);
    const value = await resolveTree(entry, schema, { references: new References(sources, own), problems: own, faulty });
    const found = own.list();
    for (const problem of found) problems.warn(problem, problem.message);
    const error = found.find(({ severity }) => severity === "error");
    return error ? { cause: error.message } : { value };
  }

  return async (access, names, faulty) => {
    const sections: Record<string, unknown> = {};
    const unreadEntries: OptionalSections["unreadEntries"] = [];
    for (const name of names) {
      const values: [string, unknown][] = [];
      for (const [key, entry] of entriesOf(childOf(access, name))) {
        const schema = schemaOfKey(schemaOfKey(schemas.access, name) ?? {}, key) ?? {};
        const read = await getOrCreate(known, entry, () => readEntry(entry, schema, faulty));
        if (read.cause === undefined) values.push([key, read.value]);
        else unreadEntries.push({ address: `${name}.${key}`, cause: read.cause });
      }
      if (values.length > 0) sections[name] = Object.fromEntries(values);
    }
    return { sections, unreadEntries };
  };
}
