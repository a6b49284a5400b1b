import { dirname, resolve } from "node:path";
import * as pulumi from "@pulumi/pulumi";
import type { Document } from "../../../schema/document.js";
import type { GuardName } from "../../../schema/guards.js";
import { schemaOfKey } from "../../../schema/json-schema.js";
import type { Wave } from "../../../schema/rollout.js";
import type { Waiver } from "../../../schema/waivers.js";
import { describeProblem, load, schemas, type Problem } from "../../engine/document.js";
import {
  mustBeResolved,
  splitFile,
  splitObject,
  splitRollout,
  type SplitDocument,
} from "../../engine/program-documents.js";
import { isMap, valueAt, type Path } from "../../formats/properties.js";
import { defuseWorkflowCommands } from "../../formats/workflow-commands.js";
import { indented } from "../../report/escape.js";
import { formatPropertyPath, parsePropertyPath } from "../model/wire-values.js";
import type { ArrayOutputs, DeepInput, ImpactArgs, SamlOutputs } from "./args.js";
import { asOutput, isDeferred, settle, withoutStack } from "./deferred-inputs.js";
import { knownPartsOf, knownVariables, withVariables, type Variables } from "./document-inputs.js";
import { DynamicResource, type HeaderInputs } from "./dynamic-resource.js";

export type AccessDocumentArgs = (
  | {
      /** The path of a YAML or JSON document. */
      file: pulumi.Input<string>;
      document?: never;
    }
  | {
      /** A document in the same shape. */
      document: DeepInput<Document>;
      file?: never;
    }
) & {
  /** The guards to lift, on every array of the document. */
  allow?: DeepInput<GuardName[]>;
  /** Values for the document's `{ env }` references, which see these before the process's own variables. */
  env?: Variables;
} & ImpactArgs;

type Arrays = Record<string, pulumi.Unwrap<ArrayOutputs & SamlOutputs>>;

/** A whole document. Each array is one resource with all of its sections, and its lists are complete. */
export class AccessDocument extends pulumi.ComponentResource {
  /** Each array's outputs, by its name in the document. */
  readonly arrays: pulumi.Output<Arrays>;

  constructor(name: string, args: AccessDocumentArgs, opts: pulumi.ComponentResourceOptions = {}) {
    super("santricity-access:index:AccessDocument", name, {}, opts);
    if ((args.file === undefined) === (args.document === undefined)) {
      throw new pulumi.ResourceError("Give either `file` or `document`.", this, true);
    }
    const pathErrors = ignoreChangesErrors(opts.ignoreChanges);
    if (pathErrors.length > 0) throw new pulumi.ResourceError(pathErrors.join("\n"), this, true);
    // The arrays get the URN as a promise. The Output would make each depend on this component, and so on all its children,
    // and the arrays would wait for each other.
    const urn = new Promise<string>((resolve) => void this.urn.apply(resolve));
    const resources = new Map<string, DynamicResource>();
    const add: AddArray = (array, inputs, header, places) => {
      // By the time that this is settled, all arrays of the document have their resources.
      const place = places?.then((all) => all.get(array));
      const earlier = place?.then((found) => found?.after.flatMap((other) => resources.get(other) ?? []) ?? []);
      const wave = place?.then((found) => found?.wave);
      // The SDK awaits these only later, and Node would warn of a rejection that nobody handles yet.
      void Promise.allSettled([earlier, wave]);
      const ignoreChanges = ignoreChangesFor(array, opts.ignoreChanges);
      const options = { parent: this, dependsOn: opts.dependsOn, retainOnDelete: opts.retainOnDelete, ignoreChanges };
      const resource = new DynamicResource(
        "ArrayAccess",
        `${name}/${array}`,
        { ...withVariables(inputs, args.env), allow: args.allow, impact: args.impact },
        earlier ? pulumi.mergeOptions(options, { dependsOn: earlier }) : options,
        { document: urn, name: array, wave, ...header },
      );
      resources.set(array, resource);
      return [array, { wwn: resource.wwn, serviceProviderMetadata: resource.serviceProviderMetadata }];
    };
    const arrays =
      args.file === undefined
        ? fromObject(this, args.document, args.env, add)
        : fromFile(this, args.file, args.env, add);
    this.arrays = pulumi.output(arrays) as pulumi.Output<Arrays>;
    this.registerOutputs({ arrays: this.arrays });
  }
}

/** Each array's place in the waves, or undefined if the document has no `rollout`. */
type Places = Promise<ReturnType<typeof placeInWaves>> | undefined;

/** Registers one array's resource, and gives the array's name with its outputs. */
type AddArray = (name: string, inputs: object, header: HeaderInputs, places: Places) => [string, object];

function fromFile(
  owner: AccessDocument,
  file: pulumi.Input<string>,
  env: Variables | undefined,
  add: AddArray,
): object {
  if (typeof file !== "string") {
    void warnIfUnknown(owner, file, "file");
    return pulumi.output(file).apply((path) => fromFile(owner, path, env, add));
  }
  const { arrays, waves, problems } = splitFile(file);
  // With no arrays, nothing would wait for the check below. The program would succeed, and Pulumi would delete them all.
  if (arrays.size === 0) stopOrWarn(owner, problems);
  // Each array waits for this, so none is touched unless the whole document is sound.
  const documentChecked = knownVariables(env).then(async (known) => {
    // While a preview does not know a variable, only the shape is checked here. Each array's own check does the rest.
    stopOrWarn(owner, known ? (await load({ file }, { env: { ...process.env, ...known } })).problems : problems);
    return true;
  });
  // The SDK awaits this only later, and Node would warn of a rejection that nobody handles yet.
  documentChecked.catch(() => undefined);
  return addEach(arrays, add, waves && Promise.resolve(placeInWaves(waves)), {
    folder: resolve(dirname(file)),
    warned: documentChecked,
  });
}

function fromObject(owner: AccessDocument, document: unknown, env: Variables | undefined, add: AddArray): object {
  const split = (value: unknown): SplitDocument["arrays"] => {
    const { arrays, problems } = splitObject(value, isDeferred);
    stopOrWarn(owner, problems);
    return arrays;
  };
  if (!mustBeResolved(document, isDeferred)) {
    const arrays = split(document);
    return addEach(arrays, add, placesIn(owner, document, [...arrays.keys()]));
  }

  // An Output decides how the profiles merge, so the document can be split only once all of it is known.
  const resolved = asOutput(document).apply(split);
  const knownPartOf = knownPartsOf(document, env);
  const addAll = (names: string[]): object => {
    const places = placesIn(owner, document, names);
    const part = (name: string, key: "array" | "access"): unknown =>
      resolved.apply((arrays) => arrays.get(name)?.[key]);
    const headerFor = (name: string): HeaderInputs => ({
      emptyValues: pulumi.unsecret(resolved.apply((arrays) => arrays.get(name)?.emptyValues)),
      waivers: pulumi.unsecret(resolved.apply((arrays) => arrays.get(name)?.waivers as Waiver[] | undefined)),
      knownPart: knownPartOf(name),
    });
    return Object.fromEntries(
      names.map((name) =>
        add(name, { array: part(name, "array"), access: part(name, "access") }, headerFor(name), places),
      ),
    );
  };
  // Where the names are plain, a preview shows the arrays even while their settings are unknown.
  const entries = isDeferred(document) ? undefined : valueAt(document, ["arrays"]);
  if (isMap(entries) && Object.keys(entries).length > 0) return addAll(Object.keys(entries));
  void warnIfUnknown(owner, document, "document");
  return pulumi.unsecret(resolved.apply((arrays) => [...arrays.keys()])).apply(addAll);
}

/** Waits for `rollout` alone, since a saved plan needs the same order in the preview as in the update. */
function placesIn(owner: AccessDocument, document: unknown, names: string[]): Places {
  const rolloutOf = (value: unknown): unknown => valueAt(value, ["rollout"]);
  const rollout = isDeferred(document) ? asOutput(document).apply(rolloutOf) : rolloutOf(document);
  if (rollout === undefined) return undefined;
  return settle(rollout).then((known) => {
    const { waves, problems } = splitRollout(known?.value, names);
    stopOrWarn(owner, problems);
    return placeInWaves(waves);
  });
}

/** Without the names of the arrays there is no resource whose preview could say more. */
async function warnIfUnknown(owner: AccessDocument, value: unknown, property: string): Promise<void> {
  // A value that fails is reported by the Output that waits for it.
  if (await settle(value).catch(() => true)) return;
  const outlook = "On each of its arrays, the update may remove any directory server, syslog target or CA.";
  const warning = `${property} is not known until the update, so no change is shown. ${outlook}`;
  await pulumi.log.warn(defuseWorkflowCommands(warning), owner);
}

function addEach(arrays: SplitDocument["arrays"], add: AddArray, places: Places, header: HeaderInputs = {}): object {
  return Object.fromEntries(
    [...arrays].map(([name, { emptyValues, waivers, ...inputs }]) =>
      add(name, inputs, { ...header, emptyValues, waivers: waivers as HeaderInputs["waivers"] }, places),
    ),
  );
}

/** Logs the warnings, and throws if there is any error. */
function stopOrWarn(owner: AccessDocument, problems: Problem[]): void {
  const errors = problems.filter(({ severity }) => severity === "error");
  // Pulumi starts each message with its severity.
  const describe = (problem: Problem): string =>
    defuseWorkflowCommands(indented(describeProblem(problem, { withSeverity: false })));
  for (const warning of problems.filter((problem) => !errors.includes(problem)))
    void pulumi.log.warn(describe(warning), owner);
  if (errors.length > 0) throw withoutStack(new pulumi.ResourceError(errors.map(describe).join("\n"), owner, true));
}

const wholeArray: Path[] = [["access"], ["array"]];

/** Pulumi does not pass `ignoreChanges` from a component to its children. This gives the paths for one array's resource. */
function ignoreChangesFor(arrayName: string, ignoreChanges: string[] = []): string[] {
  return ignoreChanges
    .flatMap((text) => pathsFor(parsePropertyPath(text) ?? [], arrayName) ?? [])
    .map(formatPropertyPath);
}

/** A path that ignores nothing is an error, since the next `up` would write what the user meant to keep. */
function ignoreChangesErrors(ignoreChanges: string[] = []): string[] {
  const advice = "Write it as access.SECTION.FIELD for every array, or as arrays.NAME.access.SECTION.FIELD for one.";
  return ignoreChanges
    .filter((text) => {
      const path = parsePropertyPath(text);
      return !path || !pathsFor(path);
    })
    .map((text) => `ignoreChanges: "${text}" is no place in an array's settings. ${advice}`);
}

/**
 * Translates a path in the document into paths in one array's resource. It gives none for a path about another array,
 * and undefined for one that is no place in any array's settings. Without `arrayName`, any name fits.
 */
function pathsFor([first, ...rest]: Path, arrayName?: string): Path[] | undefined {
  if (first === undefined || (rest.length === 0 && (first === "*" || first === "file"))) return wholeArray;
  if (first === "document") return pathsFor(rest, arrayName);
  if (first === "allow") return [[first]];
  if (first === "access") return isSection(rest[0] ?? "*") ? [[first, ...rest]] : undefined;
  if (first === "arrays") return pathsBelowArrays(rest, arrayName);
  return isSection(first) ? [["access", first, ...rest]] : undefined;
}

function pathsBelowArrays([name = "*", key = "*", ...below]: Path, arrayName?: string): Path[] | undefined {
  const isConnectionField = schemaOfKey(schemas.connection, String(key)) !== undefined;
  const paths = isConnectionField ? [["array", key, ...below]] : pathsFor([key, ...below]);
  if (!paths) return undefined;
  const isAboutThisArray = arrayName === undefined || name === arrayName || name === "*";
  return isAboutThisArray ? paths : [];
}

function isSection(step: string | number): boolean {
  return step === "*" || schemaOfKey(schemas.access, String(step)) !== undefined;
}

// The waves become dependencies among the arrays' resources, since Pulumi starts no resource after a failed dependency.
// An earlier array that Pulumi sees no reason to touch is checked by lifecycle/waves.ts.

interface PlaceInRollout {
  /** The index of the array's wave. */
  wave: number;
  /** The arrays that have to be finished first. Those wait for the ones before them. */
  after: string[];
}

/** A wave is split into `atOnce` queues. The first array of each queue waits for the last ones of the wave before. */
function placeInWaves(waves: Wave[] = []): Map<string, PlaceInRollout> {
  const places = new Map<string, PlaceInRollout>();
  let lastOfWaveBefore: string[] = [];
  for (const [wave, { arrays, atOnce = arrays.length }] of waves.entries()) {
    for (const [index, name] of arrays.entries()) {
      const ahead = arrays[index - atOnce];
      places.set(name, { wave, after: ahead === undefined ? lastOfWaveBefore : [ahead] });
    }
    lastOfWaveBefore = arrays.slice(-atOnce);
  }
  return places;
}
