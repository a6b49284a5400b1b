// Validates what a program wrote for a resource, by turning it into a document with one array and loading that as the command does.
import type { DesiredArray } from "../../../schema/desired.js";
import { guardNames, type GuardName } from "../../../schema/guards.js";
import { describeEmptyValue, describePath, suggest, type Problem } from "../../engine/document.js";
import { loadArrayEntry } from "../../engine/program-documents.js";
import { resolveSecret } from "../../engine/references.js";
import { isMap, startsWith, type Path } from "../../formats/properties.js";
import { indented } from "../../report/escape.js";
import { emptyValuesOf, omittedErrors } from "../model/empty-values.js";
import { sectionsOf, type Inputs } from "../model/inputs.js";
import { pathInAccess } from "../model/section-resources.js";
import { isUnknown, unknownPaths } from "../model/wire-values.js";

export interface Declaration {
  /** Undefined if there are errors, or values that are not known yet. */
  desired?: DesiredArray;
  /** Each starts with the property that it is about. */
  errors: string[];
  warnings: string[];
}

/** Validates a resource's inputs, and reads the variables and files that they refer to. */
export async function readDeclaration(inputs: Inputs): Promise<Declaration> {
  const { desired, problems } = await loadArrayEntry(inputs.connection, sectionsToLoad(inputs), isUnknown);
  const described = (severity: Problem["severity"]): string[] =>
    problems.filter((problem) => problem.severity === severity).map((problem) => describeAtProperty(inputs, problem));
  const errors = [...keyErrors(inputs), ...allowErrors(inputs.allow), ...omittedErrors(inputs), ...described("error")];
  const warnings = [...described("warning"), ...emptyValueWarnings(inputs)];
  if (!desired || !isEntryKnown(inputs) || errors.length > 0) return { errors, warnings };

  const nested = (desired.emptyValues ?? []).map((empty) => ({
    ...empty,
    place: describePath(empty.path) || "access",
  }));
  const emptyValues = [...emptyValuesOf(inputs), ...nested];
  return { desired: { ...desired, name: chooseArrayName(inputs, desired), emptyValues }, errors, warnings };
}

/** The connection alone, for a refresh or a delete, which must not need the files that the fields refer to. */
export async function requireConnection(inputs: Inputs): Promise<DesiredArray> {
  const { desired, problems } = await loadArrayEntry(inputs.connection, {}, isUnknown);
  if (desired) return { ...desired, name: chooseArrayName(inputs, desired) };
  const errors = problems.filter(({ severity }) => severity === "error");
  throw new Error(errors.map(({ path, message }) => describeAt(["array", ...path], message)).join("\n"));
}

/** The same, or undefined if the connection is faulty or not known yet. */
export function tryConnection(inputs: Inputs): Promise<DesiredArray | undefined> {
  return requireConnection(inputs).catch(() => undefined);
}

/** The text of a secret or of a reference to one, or undefined if it cannot be read or is not known yet. */
export async function readSecret(secret: unknown): Promise<string | undefined> {
  return unknownPaths(secret).length > 0 ? undefined : resolveSecret(secret);
}

/** The guards that a resource lifts. */
export function allowedBy({ allow }: Inputs): GuardName[] {
  return guardNames.filter((guard) => Array.isArray(allow) && allow.includes(guard));
}

export function describeAt(path: Path, message: string): string {
  return indented(path.length > 0 ? `${describePath(path)}: ${message}` : message);
}

/** False if the field that names the entry, such as `username`, is missing or not known yet. */
function isEntryKnown({ type: { key }, fields }: Inputs): boolean {
  return !key || (typeof fields[key.field] === "string" && !isUnknown(fields[key.field]));
}

function sectionsToLoad(inputs: Inputs): unknown {
  if (isUnknown(inputs.fields.access)) return inputs.fields.access;
  return isEntryKnown(inputs) ? sectionsOf(inputs) : {};
}

/** A problem has its place in the document that was made for the resource. The user knows only the resource's properties. */
function describeAtProperty({ type, fields }: Inputs, { path, message }: Problem): string {
  if (path[0] !== "access") return describeAt(["array", ...path], message);
  if (!type.section) return describeAt(path, message);
  const start = ["access", ...pathInAccess(type, fields)];
  return describeAt(startsWith(path, start) ? path.slice(start.length) : [], message);
}

function emptyValueWarnings(inputs: Inputs): string[] {
  // An AccessDocument has already warned of its own empty values, with their places in the document.
  if (!inputs.type.section) return [];
  return emptyValuesOf(inputs).map(({ place, advice }) => `${place}: ${describeEmptyValue(advice)}`);
}

function chooseArrayName({ header }: Inputs, { connection }: DesiredArray): string {
  return header.name ?? new URL(connection.controllers[0] ?? "").host;
}

function keyErrors({ type: { key, section }, fields }: Inputs): string[] {
  // If a missing `access` counted as empty, it would remove what the resource has managed.
  if (!section && !isMap(fields.access) && !isUnknown(fields.access))
    return ['Add "access", as a map of sections such as `passwordPolicy`. Write {} for none.'];
  return !key || typeof fields[key.field] === "string" ? [] : [`Add "${key.field}", as text. ${key.description}`];
}

function allowErrors(allow: unknown): string[] {
  if (allow === undefined || isUnknown(allow)) return [];
  if (!Array.isArray(allow)) return ["allow: This must be a list."];
  return allow
    .filter((name) => !isUnknown(name) && !guardNames.some((guard) => guard === name))
    .map((name) => describeAt(["allow"], `There is no guard "${String(name)}". ${suggest(String(name), guardNames)}`));
}
