import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import type { Problems } from "./problems.js";
import type { References } from "./references.js";
import { rules } from "./rules.js";
import { locate, type Tree } from "./tree.js";

interface Resolving {
  references: References;
  problems: Problems;
  /** Values whose shape is wrong. Rules above them are skipped, and the rest is still checked. */
  faulty: Set<Tree>;
}

/** The plain value of a tree, with references read and rules checked. Undefined if any part is at fault. */
export async function resolveTree(tree: Tree, schema: JsonSchema, resolving: Resolving): Promise<unknown> {
  const sound = !resolving.faulty.has(tree);
  const content = schema["x-content"];
  if (content && tree.kind !== "list") {
    const wellFormed =
      sound && (tree.kind === "scalar" || ![...tree.entries.values()].some((part) => resolving.faulty.has(part)));
    return wellFormed ? resolving.references.read(tree, content) : undefined;
  }
  const value = await resolveParts(tree, schema, resolving);
  if (!sound || value === undefined) return undefined;

  const rule = schema["x-rule"];
  if (rule) {
    await rules[rule](value as never, {
      error: (message, ...path) => resolving.problems.error(locate(tree, path).origin, message),
      warn: (message, ...path) => resolving.problems.warn(locate(tree, path).origin, message),
    });
  }
  return value;
}

async function resolveParts(tree: Tree, schema: JsonSchema, resolving: Resolving): Promise<unknown> {
  if (tree.kind === "scalar") return tree.value;
  const parts: [string, unknown][] = [];
  for (const [key, part] of tree.kind === "list" ? tree.items.entries() : tree.entries) {
    const partSchema = tree.kind === "list" ? schema.items : schemaOfKey(schema, String(key));
    parts.push([String(key), partSchema && (await resolveTree(part, partSchema, resolving))]);
  }
  if (parts.some(([, value]) => value === undefined)) return undefined;
  if (tree.kind === "list") return parts.map(([, value]) => value);
  return Object.fromEntries(parts);
}
