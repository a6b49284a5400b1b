// Pulumi compares only inputs, and a reference such as `{ env: "PASSWORD" }` stays the same when the value behind it changes.
// So `check` adds a digest of each such value to the inputs, which makes a new value a change.
import type { Desired } from "../../../schema/desired.js";
import { isSecretContent, type Content } from "../../../schema/json-schema.js";
import { isReference, mapContents } from "../../engine/references.js";
import { comparableMetadata } from "../../formats/metadata.js";
import { valueAt, type Path } from "../../formats/properties.js";
import { digestOf } from "../home/folder.js";
import { hasUnknowns, placeOf, type Digests, type Inputs } from "../model/inputs.js";
import { fieldsSchema } from "../model/section-resources.js";
import { unknownText } from "../model/wire-values.js";

/** A field that holds a secret or the content of a file. */
interface ContentField {
  /** Its key in `digests`. */
  key: string;
  /** Its place in a document's sections. */
  place: Path;
  /** The text, or a reference to it. */
  value: unknown;
  content: Content;
}

/** A digest of what each reference of the inputs holds now. `resolved` has the same fields with their references read, apart from those that a preview cannot plan yet. */
export async function computeDigests(inputs: Inputs, resolved: Desired): Promise<Digests | undefined> {
  const entries: [string, string][] = [];
  for (const { key, place, content } of listContentFields(inputs).filter(({ value }) => isReference(value))) {
    const text = valueAt(resolved, place);
    if (text === undefined && hasUnknowns(inputs)) entries.push([key, unknownText]);
    else entries.push([key, digestOf(content === "metadata" ? await comparableMetadata(String(text)) : String(text))]);
  }
  return unlessEmpty(entries);
}

/** The inputs with the earlier digests at the ignored paths, so that a new value behind a reference there is no change. */
export function withOldDigests(inputs: Inputs, before: Inputs | undefined, ignored: Path[]): Inputs {
  const isIgnored = ([key]: [string, string]): boolean =>
    ignored.some((path) => `${key}.`.startsWith(`${digestKey(path)}.`));
  const current = Object.entries(inputs.digests ?? {}).filter((entry) => !isIgnored(entry));
  const kept = Object.entries(before?.digests ?? {}).filter(isIgnored);
  return { ...inputs, digests: unlessEmpty([...current, ...kept]) };
}

/** Whether a secret has changed that may go on working in its old form, so that no test on the array would notice. */
export function hasNewSecrets(olds: Inputs, news: Inputs): boolean {
  const before = secretDigests(olds);
  return [...secretDigests(news)].some(([key, now]) => before.has(key) && before.get(key) !== now);
}

function secretDigests(inputs: Inputs): Map<string, string | undefined> {
  // A local user has only one password at a time, and a login shows whether it is the declared one. Likewise a
  // controller has only one key, and its certificate shows which.
  const secrets = listContentFields(inputs).filter(
    ({ content, place }) => isSecretContent(content) && place[0] !== "localUsers" && place[0] !== "serverCertificates",
  );
  return new Map(
    secrets.map(({ key, value }) => [key, isReference(value) ? inputs.digests?.[key] : digestOf(String(value))]),
  );
}

function listContentFields(inputs: Inputs): ContentField[] {
  const found: ContentField[] = [];
  mapContents(inputs.fields, fieldsSchema(inputs.type), (value, content, path) => {
    found.push({ key: digestKey(path), place: placeOf(inputs, path), value, content });
  });
  return found;
}

/** Such as `bind.password`. States store these keys, so they must not follow a change in how messages write a path. */
function digestKey(path: Path): string {
  return path.map((step, index) => (typeof step === "number" ? `[${step}]` : index === 0 ? step : `.${step}`)).join("");
}

function unlessEmpty(entries: [string, string][]): Digests | undefined {
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
