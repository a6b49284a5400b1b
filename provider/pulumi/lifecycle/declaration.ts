import type { DesiredArray } from "../../../schema/desired.js";
import { guardNames, type GuardName } from "../../../schema/guards.js";
import { describeEmptyValue } from "../../config/checks/empty-values.js";
import { loadObject } from "../../config/load.js";
import { describePath, Problems, suggest, type Problem } from "../../config/problems.js";
import { References } from "../../config/references.js";
import { treeOf, type Path } from "../../config/tree.js";
import { indented } from "../../report/escape.js";
import { emptyValuesOf } from "../model/empty-values.js";
import { isMap, mapLeaves, mapOf, pathsOf, startsWith, valueAt, type Properties } from "../model/properties.js";
import { accessOf, pathInAccess } from "../model/sections.js";
import { fieldsOf, headerOf, typeOf } from "../model/state.js";
import { certainProblems, pending } from "../model/unknown-problems.js";
import { isUnknown } from "../model/wire-values.js";

export interface Declaration {
  /** Undefined if there are errors, or values that are not known yet. */
  desired?: DesiredArray;
  /** Each starts with the property that it is about. */
  errors: string[];
  warnings: string[];
}

const entry = ["arrays", "array"];

/** Validates and resolves a resource's inputs, as the command does with a document. */
export async function readDeclaration(inputs: Properties): Promise<Declaration> {
  const errors = [...keyErrors(inputs), ...allowErrors(inputs.allow)];
  const type = typeOf(inputs);
  const fields = fieldsOf(inputs);
  const inAccess = pathInAccess(type, fields);
  const keyIsMissing = type.key && (typeof fields[type.key.field] !== "string" || isUnknown(fields[type.key.field]));
  const access = isUnknown(fields.access) ? fields.access : keyIsMissing ? {} : accessOf(type, fields);
  const { desired, problems } = await loadArrayEntry(inputs.array, access);

  const describe = ({ path, message }: Problem): string => {
    if (path[0] !== "access") return describeAt(["array", ...path], message);
    if (!type.section) return describeAt(path, message);
    return describeAt(startsWith(path.slice(1), inAccess) ? path.slice(1 + inAccess.length) : [], message);
  };
  errors.push(...problems.filter(({ severity }) => severity === "error").map(describe));
  const warnings = problems.filter(({ severity }) => severity === "warning").map(describe);
  const recorded = emptyValuesOf(inputs);
  // An AccessDocument has warned of its own, with their places in the document.
  if (type.section) warnings.push(...recorded.map(({ place, advice }) => `${place}: ${describeEmptyValue(advice)}`));
  if (!desired || keyIsMissing || errors.length > 0) return { errors, warnings };

  const nested = (desired.emptyValues ?? []).map((empty) => ({
    ...empty,
    place: describePath(empty.path) || "access",
  }));
  const emptyValues = [...recorded, ...nested];
  return { desired: { ...desired, name: nameOf(inputs, desired), emptyValues }, errors, warnings };
}

/** The connection alone, for a refresh or a delete, which must not need the files that the fields refer to. */
export async function requireConnection(properties: Properties): Promise<DesiredArray> {
  const { desired, problems } = await loadArrayEntry(properties.array, {});
  if (desired) return { ...desired, name: nameOf(properties, desired) };
  const errors = problems.filter(({ severity }) => severity === "error");
  throw new Error(errors.map(({ path, message }) => describeAt(["array", ...path], message)).join("\n"));
}

/** The problems of the connection or of `access`, with paths that start below the array's entry. */
export async function loadArrayEntry(
  connection: unknown,
  access: unknown,
): Promise<{ desired?: DesiredArray; problems: Problem[] }> {
  const own = isUnknown(connection) ? { controllers: connection, auth: connection } : mapOf(connection);
  const document = mapLeaves({ version: 1, arrays: { array: { ...own, access } } }, (leaf) =>
    isUnknown(leaf) ? pending : leaf,
  );
  const { arrays, problems } = await loadObject(document);
  const certain = certainProblems(
    problems,
    pathsOf(document, (leaf) => leaf === pending),
  );
  return {
    desired: arrays[0],
    problems: certain.map((problem) => ({ ...problem, path: problem.path.slice(entry.length) })),
  };
}

/** The text of a secret or of a reference to one, if it can be had. */
export async function readSecret(secret: unknown): Promise<string | undefined> {
  if (typeof secret !== "string" && !isMap(secret)) return undefined;
  if (pathsOf(secret, isUnknown).length > 0) return undefined;
  const sources = { folder: ".", env: process.env, secrets: true, warnOfPlainSecrets: false };
  return new References(sources, new Problems()).read(treeOf(secret), "secret");
}

/** The secret or reference that admin's password is declared as, by this resource or by one beside it. */
export function adminPasswordOf(inputs: Properties): unknown {
  const access = accessOf(typeOf(inputs), fieldsOf(inputs));
  return valueAt(access, ["localUsers", "admin", "password"]) ?? inputs.adminPassword;
}

export function allowedBy({ allow }: Properties): GuardName[] {
  return guardNames.filter((guard) => Array.isArray(allow) && allow.includes(guard));
}

export function describeAt(path: Path, message: string): string {
  return indented(path.length > 0 ? `${describePath(path)}: ${message}` : message);
}

function nameOf(properties: Properties, { connection }: DesiredArray): string {
  return headerOf(properties).name ?? new URL(connection.controllers[0] ?? "").host;
}

function keyErrors(inputs: Properties): string[] {
  const { key, section } = typeOf(inputs);
  // Taken for no sections at all, a missing `access` would remove what the resource has managed.
  if (!section && !isMap(inputs.access) && !isUnknown(inputs.access))
    return ['Add "access", as a map of sections such as `passwordPolicy`. Write {} for none.'];
  return !key || typeof inputs[key.field] === "string" ? [] : [`Add "${key.field}", as text. ${key.description}`];
}

function allowErrors(allow: unknown): string[] {
  if (allow === undefined || isUnknown(allow)) return [];
  if (!Array.isArray(allow)) return ["allow: This must be a list."];
  return allow
    .filter((name) => !isUnknown(name) && !guardNames.some((guard) => guard === name))
    .map((name) => describeAt(["allow"], `There is no guard "${String(name)}". ${suggest(String(name), guardNames)}`));
}
