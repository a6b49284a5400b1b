// The last step of loading: turns a tree into plain values, reads its references, and runs the rules of checks/rules.ts.
import type { Desired, DesiredArray, SectionName } from "../../schema/desired.js";
import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { getOrCreate } from "../formats/cache.js";
import { holdsCredentials } from "../formats/secrets.js";
import { rules } from "./checks/rules.js";
import { noProxy, readProxyUrl } from "./forms.js";
import { Problems } from "./problems.js";
import { References, type Outcomes, type Sources } from "./references.js";
import { childOf, entriesOf, locate, type Tree } from "./tree.js";
import { schemas } from "./validators.js";

interface ResolveContext {
  references: References;
  problems: Problems;
  /** Values whose shape is wrong. Rules above them are skipped, and the rest is still checked. */
  faulty: Set<Tree>;
}

/** Stands for a valid value that means the same as leaving the field out, such as `proxy: none`. */
const leftOut = Symbol("left out");

/** The plain value of a tree, with references read and rules checked. Undefined if any part is at fault. */
export async function resolveTree(tree: Tree, schema: JsonSchema, context: ResolveContext): Promise<unknown> {
  const hasValidShape = !context.faulty.has(tree);
  const content = schema["x-content"];
  if (content && tree.kind !== "list") {
    const wellFormed =
      hasValidShape && (tree.kind === "scalar" || ![...tree.entries.values()].some((part) => context.faulty.has(part)));
    if (!wellFormed) return undefined;
    if (schema["x-proxy"]) return resolveProxy(tree, context);
    return context.references.read(tree, schema["x-key"] ? "key" : content);
  }
  const value = await resolveParts(tree, schema, context);
  if (!hasValidShape || value === undefined) return undefined;

  const rule = schema["x-rule"];
  if (rule) {
    await rules[rule](value as never, {
      error: (message, ...path) => message && context.problems.error(locate(tree, path).origin, message),
      warn: (message, ...path) => message && context.problems.warn(locate(tree, path).origin, message),
      commentAfter(...path) {
        const part = locate(tree, path);
        return part.kind === "scalar" ? part.comment : undefined;
      },
    });
  }
  return value;
}

async function resolveParts(tree: Tree, schema: JsonSchema, context: ResolveContext): Promise<unknown> {
  if (tree.kind === "scalar") return tree.value;
  const parts: [string, unknown][] = [];
  for (const [key, part] of tree.kind === "list" ? tree.items.entries() : tree.entries) {
    const partSchema = tree.kind === "list" ? schema.items : schemaOfKey(schema, String(key));
    parts.push([String(key), partSchema && (await resolveTree(part, partSchema, context))]);
  }
  if (parts.some(([, value]) => value === undefined)) return undefined;
  if (tree.kind === "list") return parts.map(([, value]) => value);
  return Object.fromEntries(parts.filter(([, value]) => value !== leftOut));
}

async function resolveProxy(tree: Tree, { references, problems }: ResolveContext): Promise<unknown> {
  // An address without a password is no secret, and may stand in the document without a warning.
  const isPlainAddress = tree.kind === "scalar" && !holdsCredentials(String(tree.value));
  const text = isPlainAddress ? String(tree.value) : await references.read(tree, "secret");
  if (text === undefined) return undefined;
  if (text === noProxy || !(isPlainAddress || references.readsSecrets)) return leftOut;
  return problems.attempt(tree.origin, () => readProxyUrl(text));
}

interface OptionalSections {
  sections: Desired;
  unreadEntries: NonNullable<DesiredArray["unreadEntries"]>;
}

/** An entry's value, or the first reason why it cannot be used. */
type ReadEntry = { value: unknown; cause?: undefined } | { cause: string };

/**
 * For sections that a command can do without: `review` asks a directory if it has the bind password, and goes on if not.
 * Gives a function that reads each entry of an array's named sections by itself. What is wrong becomes a warning.
 */
export function createOptionalReader(
  sources: Sources,
  problems: Problems,
): (access: Tree, names: readonly SectionName[], faulty: Set<Tree>) => Promise<OptionalSections> {
  // Arrays that share a profile share its entries.
  const known = new Map<Tree, Promise<ReadEntry>>();
  const outcomes: Outcomes = new Map();

  async function readEntry(entry: Tree, schema: JsonSchema, faulty: Set<Tree>): Promise<ReadEntry> {
    const own = new Problems(problems.file);
    const references = new References(sources, own, outcomes);
    const value = await resolveTree(entry, schema, { references, problems: own, faulty });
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
