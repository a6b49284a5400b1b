import type { JsonSchema } from "../../schema/json-schema.js";
import { schemas } from "../config/validators.js";
import { amend, fieldOf, fieldsFrom, isFields, keysOf, linesOf, mergeLayers, merges, schemaBelow } from "./layers.js";
import type { Fields } from "./layers.js";

const maxNewProfiles = 8;
/** A further profile is one more place to look, so it must save more than a few lines. */
const minLinesSaved = 10;
const groupsTried = 4;
const ownName = /^imported(-\d+)?$/;

/** What an array's entry says of its sections. */
export interface Layers {
  profiles: string[];
  access: unknown;
}

export interface Importing extends Layers {
  /** The sections that its layers must add up to. */
  target: Fields;
}

export interface Arrangement {
  newProfiles: Map<string, Fields>;
  arrays: Map<string, Layers>;
}

interface Member extends Importing {
  inherited: Fields;
  /** The lines that its own `access` needs. */
  lines: number;
}

interface Offer {
  profile: unknown;
  /** Each member that is shorter with the profile, and how it would then be. */
  takers: Map<Member, Pick<Member, "inherited" | "lines">>;
  saved: number;
}

/**
 * Moves what arrays share into profiles. The choice of profiles only makes the document shorter: each array's `access`
 * is worked out last, and makes up for whatever they get wrong. Existing profiles are never edited.
 */
export function arrange(arrays: Map<string, Importing>, existing: Map<string, unknown>): Arrangement {
  const members = new Map([...arrays].map(([name, array]) => [name, memberOf(array, existing)]));
  const open = (): Member[] => [...members.values()].filter((member) => missingOf(member) !== undefined);
  for (const [name, profile] of existing) {
    const strangers = ownName.test(name) ? open().filter(({ profiles }) => !profiles.includes(name)) : [];
    accept(offer(profile, strangers), name);
  }

  const newProfiles = new Map<string, Fields>();
  while (newProfiles.size < maxNewProfiles) {
    const best = bestOffer(open(), newProfiles.size === 0);
    if (!best || !isFields(best.profile)) break;
    let name = "imported";
    for (let count = 2; existing.has(name) || newProfiles.has(name); count++) name = `imported-${count}`;
    newProfiles.set(name, best.profile);
    accept(best, name);
  }

  const layersOf = ({ profiles, inherited, access, target }: Member): Layers => ({
    profiles,
    access: amend(inherited, access, target),
  });
  return { newProfiles, arrays: new Map([...members].map(([name, member]) => [name, layersOf(member)])) };
}

function memberOf(array: Importing, existing: Map<string, unknown>): Member {
  const inherited = mergeLayers(array.profiles.map((name) => existing.get(name)));
  return { ...array, inherited, lines: linesOf(amend(inherited, array.access, array.target)) };
}

/** What the member's layers do not say yet. */
function missingOf({ inherited, access, target }: Member): unknown {
  return amend(mergeLayers([inherited, access]), undefined, target);
}

/** What most arrays share comes first. Then groups, such as a site, that share more among themselves. */
function bestOffer(members: Member[], first: boolean): Offer | undefined {
  const missing = new Map(members.map((member) => [member, missingOf(member)]));
  const offerTo = (group: Member[]): Offer => {
    const layers = group.map((member) => missing.get(member));
    return offer(majorityOf(layers, layers.length, schemas.access), group);
  };
  const common = first ? offerTo(members) : undefined;
  if (common && common.takers.size > 1 && common.saved > 0) return common;
  const offers = groupsOf(missing).map(offerTo);
  return offers
    .filter(({ takers, saved }) => takers.size > 1 && saved >= minLinesSaved)
    .sort((a, b) => b.saved - a.saved)[0];
}

function offer(profile: unknown, members: Member[]): Offer {
  const takers: Offer["takers"] = new Map();
  let saved = -linesOf(profile);
  for (const member of members) {
    const inherited = mergeLayers([member.inherited, profile]);
    const lines = linesOf(amend(inherited, member.access, member.target));
    if (lines >= member.lines) continue;
    takers.set(member, { inherited, lines });
    saved += member.lines - lines;
  }
  return { profile, takers, saved };
}

function accept({ takers }: Offer, name: string): void {
  for (const [member, after] of takers) Object.assign(member, after, { profiles: [...member.profiles, name] });
}

/** The settings that more than half of a group have alike. */
function majorityOf(values: unknown[], groupSize: number, schema: JsonSchema): unknown {
  const maps = values.filter((value) => merges(value, schema));
  const known = keysOf(schema.properties);
  const keys = keysOf(...maps).sort((a, b) => known.indexOf(a) - known.indexOf(b));
  const shared = fieldsFrom(keys, (key) => {
    const below = maps.map((map) => fieldOf(map, key)).filter((value) => value !== undefined);
    return below.length * 2 > groupSize ? majorityOf(below, groupSize, schemaBelow(schema, key)) : undefined;
  });
  if (keysOf(shared).length > 0) return shared;
  const counts = new Map<string, number>();
  return values.find((value) => {
    const key = JSON.stringify(value);
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    return count * 2 > groupSize;
  });
}

/** The sets of members that have a setting in common, those that repeat the most lines first. */
function groupsOf(missing: Map<Member, unknown>): Member[][] {
  const holders = new Map<string, { lines: number; members: Member[]; signature: string }>();
  for (const [index, [member, layer]] of [...missing].entries()) {
    for (const [path, value] of settingsOf(layer, schemas.access, [])) {
      const key = JSON.stringify([path, value]);
      const holder = holders.get(key) ?? { lines: linesOf(value), members: [], signature: "" };
      holder.members.push(member);
      holder.signature += ` ${index}`;
      holders.set(key, holder);
    }
  }
  const groups = new Map<string, { repeated: number; members: Member[] }>();
  for (const { lines, members, signature } of holders.values()) {
    const repeated = (groups.get(signature)?.repeated ?? 0) + lines * (members.length - 1);
    if (members.length > 1) groups.set(signature, { repeated, members });
  }
  const ranked = [...groups.values()].sort((a, b) => b.repeated - a.repeated);
  return ranked.slice(0, groupsTried).map(({ members }) => members);
}

function settingsOf(value: unknown, schema: JsonSchema, path: string[]): [string[], unknown][] {
  if (!merges(value, schema) || keysOf(value).length === 0) return [[path, value]];
  return Object.entries(value).flatMap(([key, below]) => settingsOf(below, schemaBelow(schema, key), [...path, key]));
}
