// Decides for each value of an array's sections whether the output has it as the document wrote it or as the array has
// it. `judge` looks at each place on its own, and `settleSecrets` then sees all verdicts at once, so no outcome depends
// on the order of keys.
import type { JsonSchema } from "../../schema/json-schema.js";
import { fieldOf, fieldsFrom, isFields, keysOf, same } from "./fields.js";
import { merges, schemaBelow } from "./layers.js";
import { isUnread, type UnreadSecret } from "./variables.js";

/** One place in the sections, as the array has it and as the document does. */
export interface Place {
  /** With entries named as the array names them. */
  path: string[];
  schema: JsonSchema;
  live: unknown;
  written: unknown;
  /** What is written, with its files read. */
  resolved: unknown;
}

export type Verdict =
  /** The document says nothing here, or the same as the array. */
  | { state: "imported"; place: Place }
  /** What the document says is true of the array, if in other words. */
  | { state: "kept"; place: Place }
  /** What the document says is not true of the array. */
  | { state: "overridden"; place: Place }
  /** The document has a secret here, and the array does not tell its own. */
  | { state: "declared-secret"; place: Place; secret: UnreadSecret }
  /** A map whose keys each have their own verdict. */
  | { state: "by-key"; place: Place; parts: Map<string, Verdict> };

/** Whether the array is just as well described with this value at this path. */
export type Holds = (path: string[], value: unknown) => Promise<boolean>;

export async function judge(place: Place, holds: Holds): Promise<Verdict> {
  const { path, schema, live, written, resolved } = place;
  if (written === undefined || same(written, live)) return { state: "imported", place };
  if (isUnread(live)) return { state: "declared-secret", place, secret: live };

  const isMap = merges(written, schema);
  if (!isMap || !isFields(live)) {
    if (await holds(path, resolved)) return { state: "kept", place };
    // Of a map that the array lacks, some keys may still be true, such as a certificate that is declared absent.
    const canStayInPart = isMap && !schema.required?.length;
    if (!canStayInPart) return { state: "overridden", place };
  }
  const parts = new Map<string, Verdict>();
  for (const [key, part] of placesIn(place)) parts.set(key, await judge(part, holds));
  return { state: "by-key", place, parts };
}

/** A declared secret belongs to the declared server and account. If the array has another, the secret must not go there. */
export function settleSecrets(root: Verdict): Verdict {
  const overridden = leavesOf(root).flatMap(({ state, place }) => (state === "overridden" ? [place] : []));
  const hasNewOwner = ({ path: [section, entry] }: Place, { owner }: UnreadSecret): boolean =>
    overridden.some(
      ({ path, live }) => path[0] === section && path[1] === entry && owner.some((part) => part === live),
    );

  const settle = (verdict: Verdict): Verdict => {
    if (verdict.state === "by-key") {
      return { ...verdict, parts: new Map([...verdict.parts].map(([key, part]) => [key, settle(part)])) };
    }
    const isMisplaced = verdict.state === "declared-secret" && hasNewOwner(verdict.place, verdict.secret);
    return isMisplaced ? { state: "overridden", place: verdict.place } : verdict;
  };
  return settle(root);
}

export function leavesOf(verdict: Verdict): Verdict[] {
  return verdict.state === "by-key" ? [...verdict.parts.values()].flatMap(leavesOf) : [verdict];
}

/** What the output has at the verdict's place. */
export function outputOf(verdict: Verdict): unknown {
  switch (verdict.state) {
    case "imported":
    case "overridden":
      return verdict.place.live;
    case "kept":
    case "declared-secret":
      return verdict.place.written;
    case "by-key": {
      const outputs = new Map([...verdict.parts].map(([key, part]) => [key, outputOf(part)]));
      const fields = fieldsFrom([...outputs.keys()], (key) => outputs.get(key));
      return keysOf(fields).length > 0 || isFields(verdict.place.live) ? fields : undefined;
    }
  }
}

/** The places one step below a map, by their keys in the output. A default that the document leaves out stays out. */
function placesIn({ path, schema, live, written, resolved }: Place): [string, Place][] {
  const liveKeys = new Map(keysOf(written).map((key) => [key, liveKeyFor(key, live, written)]));
  const respelt = new Set([...liveKeys].flatMap(([key, liveKey]) => (liveKey === key ? [] : [liveKey])));
  return keysOf(live, written)
    .filter((key) => !respelt.has(key))
    .map((key): [string, Place] => {
      const liveKey = liveKeys.get(key) ?? key;
      const sides = { live: fieldOf(live, liveKey), written: fieldOf(written, key), resolved: fieldOf(resolved, key) };
      return [key, { path: [...path, liveKey], schema: schemaBelow(schema, key), ...sides }];
    })
    .filter(([, part]) => part.written !== undefined || !same(part.live, part.schema.default));
}

/** Names of entries are compared without case, and the array may have changed it. */
function liveKeyFor(key: string, live: unknown, written: unknown): string {
  if (fieldOf(live, key) !== undefined) return key;
  const isOtherSpelling = (other: string): boolean =>
    other.toLowerCase() === key.toLowerCase() && fieldOf(written, other) === undefined;
  return keysOf(live).sort().find(isOtherSpelling) ?? key;
}
