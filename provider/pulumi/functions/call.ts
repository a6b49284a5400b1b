// Runs `getArray` and `getAccess`, for both the package and the plugin.
import type { DesiredArray } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { readNames } from "../../api/inventory.js";
import { loadObject } from "../../config/load.js";
import { describePath, suggest } from "../../config/problems.js";
import type { Path } from "../../config/tree.js";
import { schemas } from "../../config/validators.js";
import { readLive } from "../../import/live.js";
import { indented } from "../../report/escape.js";
import { readLoginSettings } from "../../who/login-settings.js";
import { createAnswerer, settingsNeededFor, type Question } from "../../who/question.js";
import { prepareClient, rethrowWithArrayName, type Run } from "../lifecycle/run.js";
import { parseInputs } from "../model/inputs.js";
import { joinSections } from "../model/live-access.js";
import { asMap, isMap, type Properties } from "../model/properties.js";
import { mapContents } from "../model/references.js";
import { createSecretHider } from "../model/secret-inputs.js";
import { stateVersion } from "../model/state.js";
import { sendable } from "../model/wire-values.js";
import { functionDefinitions, type FunctionName, type GetAccessResult, type GetArrayResult } from "./definitions.js";

const readers = { getArray, getAccess };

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
export async function callFunction(run: Run, call: FunctionCall): Promise<Properties> {
  try {
    return await readArray(run, call);
  } catch (error) {
    const hide = createSecretHider({ ...call.args, __santricity: { ...header, secretAt: call.secretAt } });
    if (error instanceof Error) error.message = hide(error.message);
    throw error;
  }
}

async function readArray(run: Run, { name, args, adminPassword }: FunctionCall): Promise<Properties> {
  const checked = await readArguments(name, args);
  const { desired } = checked;
  // The client is offered the same passwords as for an ArrayAccess with these sections.
  const news = parseInputs({ access: desired.access, adminPassword, __santricity: header });
  const client = await prepareClient(run, desired, { news });
  const readInTurn = async (): Promise<Properties> => {
    client.forget();
    return sendable({ ...(await readers[name](client, checked)) });
  };
  return run.clients.use(client, { rank: 0 }, readInTurn).catch(rethrowWithArrayName(desired));
}

async function getArray(client: ArrayClient): Promise<GetArrayResult> {
  const { wwn, parts, warnings } = await readLive(client, () => "");
  const access = mapContents(joinSections(parts.values()), schemas.access, (value, content) =>
    content === "secret" ? undefined : value,
  );
  return { wwn, ...(await readNames(client)), access: asMap(access), warnings };
}

async function getAccess(client: ArrayClient, { desired, question }: Arguments): Promise<GetAccessResult> {
  const answerFor = createAnswerer(question, client.binds);
  const reading = { others: [], ...settingsNeededFor(question) };
  // `pulumi up` runs a program twice, so one call may cost an account only one failed bind. The directory is therefore
  // asked first: if it refuses the declared password, the run's budget leaves out the array's own test.
  if (reading.withDirectories)
    await answerFor(await readLoginSettings(client, desired.access, { ...reading, withDirectories: false }));
  const answer = await answerFor(await readLoginSettings(client, desired.access, reading));
  return { complete: answer.unknown.length === 0, ...answer };
}

interface Arguments {
  /** The array. References are resolved only for admin's password, and in the sections needed to ask a directory. */
  desired: DesiredArray;
  question: Question;
}

/** Checks and resolves a function's arguments, with the connection as `array`. It throws with all that is wrong. */
async function readArguments(name: FunctionName, args: Properties): Promise<Arguments> {
  const { array, access, person, attributes } = args;
  // The arguments are checked as a document with one array, which is named `array`.
  const document = { version: 1, arrays: { array: { ...asMap(array), access: access ?? {} } } };
  const { arrays, problems } = await loadObject(document, { sections: ["directoryServers", "trustedCertificates"] });
  const errors = [
    ...unknownKeyErrors(name, args),
    ...questionErrors(person, attributes),
    ...problems
      .filter(({ severity }) => severity === "error")
      .map(({ path, message }) => `${describePath(toArgumentPath(path))}: ${message}`),
  ];
  const [desired] = arrays;
  if (!desired || errors.length > 0) throw new Error(errors.map((error) => indented(`${name}: ${error}`)).join("\n"));
  return {
    desired: { ...desired, name: new URL(desired.connection.controllers[0] ?? "").host },
    question: { person: (person as Question["person"])?.trim(), attributes: attributes as Question["attributes"] },
  };
}

/** Turns `arrays.array.access.X` in that document into the argument `access.X`, and `arrays.array.Y` into `array.Y`. */
function toArgumentPath(documentPath: Path): Path {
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
