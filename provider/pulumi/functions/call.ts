// Runs `getArray`, `getAccess` and `getReview`, for both the package and the plugin.
import type { DesiredArray, SectionName } from "../../../schema/desired.js";
import { describePath, load, schemas, suggest } from "../../engine/document.js";
import { joinSections } from "../../engine/live-values.js";
import { dropSecrets } from "../../engine/references.js";
import type { Question } from "../../engine/session.js";
import { readNames } from "../../engine/tasks.js";
import type { Turn } from "../../engine/turn.js";
import { asMap, isMap, without, type Path, type Properties } from "../../formats/properties.js";
import { readLive } from "../../import/live.js";
import { indented } from "../../report/escape.js";
import { reviewArray, type RuleOptions } from "../../review/review.js";
import { resultsThatCount } from "../../review/verdict.js";
import { createSecretHider } from "../lifecycle/messages.js";
import { readInTurn, type Run } from "../lifecycle/run.js";
import { parseInputs } from "../model/inputs.js";
import { asText, isTextList, stateVersion } from "../model/state.js";
import { sendable } from "../model/wire-values.js";
import {
  functionDefinitions,
  type FunctionName,
  type GetAccessResult,
  type GetArrayResult,
  type GetReviewResult,
} from "./definitions.js";

const readers = { getArray, getAccess, getReview };

export interface FunctionCall {
  name: FunctionName;
  /** As plain values, with the connection as `array`. */
  args: Properties;
  /** The places in `args` of the Pulumi secrets other than passwords. No error shows them. */
  secretAt: Path[];
  /** The password, or a reference to it, that a resource of the same program declares for admin on this array. */
  adminPassword?: unknown;
}

/** The lifecycle finds passwords and secrets in a resource's inputs, so a call passes itself off as an ArrayAccess. */
const header = { version: stateVersion, type: "ArrayAccess" };

/** Runs a function in its turn on the array, within the run's limits on failed logins and binds. */
export async function callFunction(
  run: Run,
  { name, args, secretAt, adminPassword }: FunctionCall,
): Promise<Properties> {
  try {
    const checked = await readArguments(name, args);
    // The array is offered the same passwords as for an ArrayAccess with these sections.
    const news = parseInputs({ access: checked.desired.access, adminPassword, __santricity: header });
    const result = await readInTurn<object>(run, checked.desired, news, (turn) => readers[name](turn, checked, run));
    return sendable({ ...result });
  } catch (error) {
    const hide = createSecretHider({ ...args, __santricity: { ...header, secretAt } });
    if (error instanceof Error) error.message = hide(error.message);
    throw error;
  }
}

function getArray(turn: Turn): Promise<GetArrayResult> {
  return turn.read(async (array) => {
    const { wwn, parts, warnings } = await readLive(array, () => "");
    const access = dropSecrets(joinSections(parts.values()), schemas.access);
    return { wwn, ...(await readNames(array)), access, warnings };
  });
}

async function getAccess(turn: Turn, { desired, question }: Arguments): Promise<GetAccessResult> {
  const answer = await turn.who(desired.access, question);
  return { complete: answer.unknown.length === 0, ...answer };
}

async function getReview(turn: Turn, { desired, judging }: Arguments, { session }: Run): Promise<GetReviewResult> {
  const review = await turn.read((array) => reviewArray(session, array, desired, judging));
  const failed = resultsThatCount(review).flatMap(({ rule, status }) => (status === "failed" ? rule : []));
  const errors = review.arrays.flatMap((array) => array.errors);
  const results = review.arrays.flatMap((array) => array.results);
  return { passed: failed.length + errors.length === 0, failed, results, errors };
}

interface Arguments {
  /** The array. References are resolved only for admin's password, and in the sections needed to ask a directory. */
  desired: DesiredArray;
  question: Question;
  judging: RuleOptions;
}

/** Checks and resolves a function's arguments, with the connection as `array`. It throws with all that is wrong. */
async function readArguments(name: FunctionName, args: Properties): Promise<Arguments> {
  const { array, access, person, attributes } = args;
  // The arguments are checked as a document with one array, which is named `array`.
  const entry = { ...asMap(array), access: access ?? {} };
  const document = { version: 1, arrays: { array: entry }, waivers: withoutArrayNames(args.waivers) };
  const sections: SectionName[] = ["directoryServers", "trustedCertificates"];
  const { arrays, waivers = [], problems } = await load({ object: document }, { sections });
  const errors = [
    ...unknownKeyErrors(name, args),
    ...questionErrors(person, attributes),
    ...reviewErrors(args),
    ...problems
      .filter(({ severity }) => severity === "error")
      .map(({ path, message }) => `${describePath(toArgumentPath(path))}: ${message}`),
  ];
  const [desired] = arrays;
  if (!desired || errors.length > 0) throw new Error(errors.map((error) => indented(`${name}: ${error}`)).join("\n"));
  return {
    desired: { ...desired, name: asText(args.name) ?? new URL(desired.connection.controllers[0] ?? "").host },
    question: { person: (person as Question["person"])?.trim(), attributes: attributes as Question["attributes"] },
    judging: {
      waivers: waivers.map((waiver, index) => ({
        ...waiver,
        arrays: arrayNamesOfWaivers(args.waivers)[index] as string[] | undefined,
      })),
      countSrg: args.rules === "srg",
    },
  };
}

/** Turns `arrays.array.access.X` in that document into the argument `access.X`, and `arrays.array.Y` into `array.Y`. */
function toArgumentPath(documentPath: Path): Path {
  if (documentPath[0] === "waivers") return documentPath;
  return documentPath.slice(documentPath[2] === "access" ? 2 : 1);
}

function unknownKeyErrors(name: FunctionName, args: Properties): string[] {
  const known = ["array", ...Object.keys(functionDefinitions[name].inputs.properties ?? {})];
  return Object.keys(args)
    .filter((key) => args[key] !== undefined && !known.includes(key))
    .map((key) => `Unknown key "${key}". ${suggest(key, known)}`);
}

/** A program may pass a whole fleet's waivers, and a document with one array would refuse the names of the others. */
function withoutArrayNames(waivers: unknown): unknown {
  return Array.isArray(waivers)
    ? waivers.map((each: unknown) => (isMap(each) ? without(each, "arrays") : each))
    : waivers;
}

function arrayNamesOfWaivers(waivers: unknown): unknown[] {
  return [waivers].flat().map((waiver) => asMap(waiver).arrays);
}

function reviewErrors({ name, rules, waivers }: Properties): string[] {
  const lists = arrayNamesOfWaivers(waivers).filter((names) => names !== undefined);
  return [
    rules !== undefined && rules !== "srg" && 'rules: Write "srg" to count DISA\'s rules too, or leave this out.',
    name !== undefined && !asText(name) && "name: This must be the array's name, as text.",
    name === undefined && lists.length > 0 && 'Add "name", since a waiver holds only for the arrays that it names.',
    !lists.every((names) => isTextList(names) && names.length > 0) &&
      "waivers: `arrays` must be a list of one or more names.",
  ].filter((error) => error !== false);
}

/** An empty `person` must not pass for no person, since the answer would then be about everyone. */
function questionErrors(person: unknown, attributes: unknown): string[] {
  const isText = (value: unknown): value is string => typeof value === "string" && value.trim() !== "";
  const isLogin = isText(person) && !/^@|@$/.test(person.trim());
  const isAttribute = (each: unknown): boolean => isMap(each) && isText(each.name) && isText(each.value);
  const areAttributes = Array.isArray(attributes) && attributes.length > 0 && attributes.every(isAttribute);
  return [
    person !== undefined && !isLogin && "person: This is no login. Write it like jo@corp.example.com, or admin.",
    attributes !== undefined &&
      !areAttributes &&
      'attributes: This must be a list of one or more, such as [{ name: "memberOf", value: "array-security" }].',
  ].filter((error) => error !== false);
}
