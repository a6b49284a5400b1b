import type { DesiredArray } from "../../../schema/desired.js";
import { loadObject } from "../../config/load.js";
import { describePath, suggest } from "../../config/problems.js";
import type { Path } from "../../config/tree.js";
import { indented } from "../../report/escape.js";
import type { Question } from "../../who/question.js";
import { isMap, mapOf, type Properties } from "../model/properties.js";
import { functionDefinitions, type FunctionName } from "./definitions.js";

export interface Arguments {
  /** The array. References are resolved only for admin's password, and in the sections needed to ask a directory. */
  desired: DesiredArray;
  question: Question;
}

/** Checks and resolves a function's arguments, with the connection as `array`. It throws with all that is wrong. */
export async function readArguments(name: FunctionName, args: Properties): Promise<Arguments> {
  const { array, access, person, attributes } = args;
  // The arguments are checked as a document with one array, which is named `array`.
  const document = { version: 1, arrays: { array: { ...mapOf(array), access: access ?? {} } } };
  const { arrays, problems } = await loadObject(document, { sections: ["directoryServers", "trustedCertificates"] });
  const errors = [
    ...unknownKeyErrors(name, args),
    ...questionErrors(person, attributes),
    ...problems
      .filter(({ severity }) => severity === "error")
      .map(({ path, message }) => `${describePath(argumentPathOf(path))}: ${message}`),
  ];
  const [desired] = arrays;
  if (!desired || errors.length > 0) throw new Error(errors.map((error) => indented(`${name}: ${error}`)).join("\n"));
  return {
    desired: { ...desired, name: new URL(desired.connection.controllers[0] ?? "").host },
    question: { person: (person as Question["person"])?.trim(), attributes: attributes as Question["attributes"] },
  };
}

/** Turns `arrays.array.access.X` in that document into the argument `access.X`, and `arrays.array.Y` into `array.Y`. */
function argumentPathOf(documentPath: Path): Path {
  return documentPath.slice(documentPath[2] === "access" ? 2 : 1);
}

function unknownKeyErrors(name: FunctionName, args: Properties): string[] {
  const known = ["array", ...Object.keys(functionDefinitions[name].inputs.properties ?? {})];
  return Object.keys(args)
    .filter((key) => args[key] !== undefined && !known.includes(key))
    .map((key) => `Unknown key "${key}". ${suggest(key, known)}`);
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
