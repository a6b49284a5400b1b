// Makes a kind from a table of fields, for a section that one GET reads and one POST writes. sessions.ts is the
// smallest example.
import type { Desired, Section, SectionName } from "../../schema/desired.js";
import type { Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { advising, hasCode } from "../api/errors.js";
import type { Json } from "../api/json.js";
import { readWhereSupported } from "./firmware.js";
import { singleEntryKey, singleEntry, type Kind } from "./kind.js";

type Setting = string | number | boolean;
type Values = Record<string, Setting | undefined>;

interface Field<T> {
  /** Its name in the API. */
  wire: string;
  /** The value that the array means when its reply lacks the field. Without a fallback, such a reply is an error. */
  fallback?: T;
  /** How many of the API's units make one of the document's, such as 60 for seconds and minutes. */
  unit?: number;
  /** The API's flag says the opposite of ours. */
  inverted?: boolean;
  /** Higher for a value that lets fewer people in, or records more. */
  strictness?(value: T): number;
  /** What a report shows for this value, if that is not the value itself. */
  show?(value: T): T;
  /** The side effect of changing to this value, in words for the plan, or false if there is none. */
  effect?(value: T, from: T): string | false;
}

export interface Settings<Name extends SectionName> extends Pick<
  Kind,
  "writeOrder" | "needsAdmin" | "last" | "settle"
> {
  name: Name;
  /** Where the settings are read, relative to /devmgr/v2. */
  path: string;
  /** Where they are written, with any query, if that is not `path`. */
  writePath?: string;
  fields: { [Key in keyof Section<Name>]-?: Field<NonNullable<Section<Name>[Key]>> };
  /** API fields that we do not manage, and send back as they are. */
  keep?: string[];
  /** How firmware behaves that lacks these settings, where that is known. */
  withoutEndpoint?: Section<Name>;
  /** The side effects of every write of this section. */
  effects?: string[];
  /** The next step when the array refuses the write. */
  advice?: string;
}

type SettingsKind<Name extends SectionName> = Kind<Values, Json> & Pick<Settings<Name>, "name" | "withoutEndpoint">;

/** A kind for a section of single settings, of which each is managed only if it is declared. */
export function settings<Name extends SectionName>(spec: Settings<Name>): SettingsKind<Name> {
  const { name, path, writePath = path, keep = [], advice = "Check the values.", needsAdmin, last, settle } = spec;
  const fields = Object.entries(spec.fields as Record<string, Field<Setting>>);

  return {
    name,
    writeOrder: spec.writeOrder,
    apiWords: { path, fieldNames: [...fields.map(([, { wire }]) => wire), ...keep] },
    needsAdmin,
    last,
    settle,
    withoutEndpoint: spec.withoutEndpoint,
    declared: (access) =>
      singleEntry(Object.keys(access[name] ?? {}).length > 0 ? (access[name] as Values) : undefined),
    read: (array, options) => readWhereSupported(array, name, options, () => array.get(path)),

    compare(want = {}, have) {
      const changed = fields.flatMap(([key, field]) => {
        const to = want[key];
        if (to === undefined || !have) return [];
        const from = fromWire(field, have);
        return toWire(field, from) === toWire(field, to) ? [] : [{ key, field, from, to }];
      });
      return {
        differences: changed.map(({ key, field, from, to }) => ({
          field: key,
          from: field.show?.(from) ?? from,
          to: field.show?.(to) ?? to,
          looser: looserSide(field, from, to),
        })),
        effects: [...changed.flatMap(({ field, from, to }) => field.effect?.(to, from) || []), ...(spec.effects ?? [])],
      };
    },

    async write(array, want, have) {
      // Every field is sent, since the array may reset one that is left out.
      const current = (wire: string): unknown => have?.find(wire)?.value;
      const body = Object.fromEntries<unknown>([
        ...keep.map((wire) => [wire, current(wire)] as const),
        ...fields.map(([key, field]) => [field.wire, toWire(field, want[key]) ?? current(field.wire)] as const),
      ]);
      await advising(advice, array.post(writePath, { body }));
    },

    attribute: (write) => (write.path === writePath.replace(/\?.*/, "") ? "entry" : undefined),

    export(entries) {
      const have = entries.get(singleEntryKey);
      return have ? { [name]: Object.fromEntries(fields.map(([key, field]) => [key, fromWire(field, have)])) } : {};
    },
  };
}

/** A section's values as they will be: those that are declared, and for the rest those that the array has now. */
export async function settingsAfter<Name extends SectionName>(
  kind: SettingsKind<Name>,
  array: ArrayClient,
  access: Desired,
): Promise<Section<Name>> {
  try {
    // Settings hold no secrets, so `String` only stands in for the function that would name one.
    const live = await kind.export(await kind.read(array, { wanted: new Map() }), array, String);
    return { ...live[kind.name], ...access[kind.name] } as Section<Name>;
  } catch (error) {
    if (kind.withoutEndpoint && hasCode(error, "unsupported")) return kind.withoutEndpoint;
    throw error;
  }
}

function fromWire({ wire, fallback, unit, inverted }: Field<Setting>, reply: Json): Setting {
  if (fallback !== undefined && !reply.find(wire)) return fallback;
  const field = reply.get(wire);
  if (typeof field.value === "boolean") return inverted ? !field.value : field.value;
  return typeof field.value === "number" || unit ? field.number() / (unit ?? 1) : field.text();
}

function toWire({ unit = 1, inverted }: Field<Setting>, value: Setting | undefined): Setting | undefined {
  if (typeof value === "number") return Math.round(value * unit);
  return typeof value === "boolean" && inverted ? !value : value;
}

function looserSide(field: Field<Setting>, from: Setting, to: Setting): Difference["looser"] {
  if (!field.strictness) return undefined;
  return field.strictness(from) < field.strictness(to) ? "array" : "document";
}
