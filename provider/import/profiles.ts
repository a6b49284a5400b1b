// Shortens an imported document by moving the settings that arrays share into profiles.
import type { JsonSchema } from "../../schema/json-schema.js";
import { importedProfileName } from "../config/merge.js";
import { schemas } from "../config/validators.js";
import { fieldOf, isMap, keysOf, mapFrom, type Properties } from "../formats/properties.js";
import { amendLayer, mergeLayers, merges, schemaBelow } from "./layers.js";
import { estimateLines } from "./yaml-nodes.js";

const maxNewProfiles = 8;
/** Each profile makes the document harder to read, so every one after the first must save at least this many lines. */
const minLinesSaved = 10;
/** Trying a profile on a group merges the layers of each of its arrays, so only the most promising groups are tried. */
const maxGroupsTried = 4;

/** The two keys of an array's entry that give its sections. */
export interface Layers {
  profiles: string[];
  access: unknown;
}

export interface ArrayToImport extends Layers {
  /** The sections that its layers must add up to. */
  target: Properties;
}

export interface Arrangement {
  newProfiles: Map<string, Properties>;
  arrays: Map<string, Layers>;
}

/** An array while its profiles are being chosen. */
interface ArrayState extends ArrayToImport {
  /** Its profiles so far. */
  inherited: unknown[];
  /** The lines that its own `access` needs. */
  lines: number;
}

/** A profile that could be added, and what it would save. */
interface Candidate {
  profile: unknown;
  /** Each array whose entry the profile would shorten, and its state with the profile. */
  shortened: Map<ArrayState, Pick<ArrayState, "inherited" | "lines">>;
  /** The lines that those arrays would save, less the lines of the profile itself. */
  linesSaved: number;
}

/**
 * Moves what arrays share into profiles. A poor choice of profiles cannot change an array's settings, because its `access`
 * is worked out last, as the difference between its profiles and its target. Existing profiles are never edited.
 */
export function arrangeProfiles(arrays: Map<string, ArrayToImport>, existing: Map<string, unknown>): Arrangement {
  const states = new Map([...arrays].map(([name, array]) => [name, createState(array, existing)]));
  const incomplete = (): ArrayState[] =>
    [...states.values()].filter((state) => findMissingSettings(state) !== undefined);
  for (const [name, profile] of existing) {
    // Arrays are never added to a profile that a person wrote.
    if (!importedProfileName.test(name)) continue;
    const notUsingIt = incomplete().filter(({ profiles }) => !profiles.includes(name));
    addProfile(tryProfile(profile, notUsingIt), name);
  }

  const newProfiles = new Map<string, Properties>();
  while (newProfiles.size < maxNewProfiles) {
    const best = chooseNextProfile(incomplete(), newProfiles.size === 0);
    if (!best || !isMap(best.profile)) break;
    let name = "imported";
    for (let count = 2; existing.has(name) || newProfiles.has(name); count++) name = `imported-${count}`;
    newProfiles.set(name, best.profile);
    addProfile(best, name);
  }

  const finalLayers = ({ profiles, inherited, access, target }: ArrayState): Layers => ({
    profiles,
    access: amendLayer(inherited, access, target),
  });
  return { newProfiles, arrays: new Map([...states].map(([name, state]) => [name, finalLayers(state)])) };
}

function createState(array: ArrayToImport, existing: Map<string, unknown>): ArrayState {
  const inherited = array.profiles.map((name) => existing.get(name));
  return { ...array, inherited, lines: estimateLines(amendLayer(inherited, array.access, array.target)) };
}

/**
 * The settings of the array that neither its profiles nor its own `access` give yet, and that a profile may hold. The
 * controllers' certificates never go into a profile, since any array that is later given the profile would get them too.
 */
function findMissingSettings({ inherited, access, target }: ArrayState): unknown {
  const given = [...inherited, access];
  return amendLayer(given, undefined, { ...target, serverCertificates: mergeLayers(given).serverCertificates });
}

/**
 * The first new profile is what most arrays share. Later ones are for groups, such as a site, that share more among
 * themselves.
 */
function chooseNextProfile(states: ArrayState[], isFirst: boolean): Candidate | undefined {
  const missing = new Map(states.map((state) => [state, findMissingSettings(state)]));
  const candidateFor = (group: ArrayState[]): Candidate => {
    const layers = group.map((state) => missing.get(state));
    return tryProfile(findMajoritySettings(layers, layers.length, schemas.access), group);
  };
  const common = isFirst ? candidateFor(states) : undefined;
  if (common && common.shortened.size > 1 && common.linesSaved > 0) return common;
  const candidates = findPromisingGroups(missing).map(candidateFor);
  return candidates
    .filter(({ shortened, linesSaved }) => shortened.size > 1 && linesSaved >= minLinesSaved)
    .sort((a, b) => b.linesSaved - a.linesSaved)[0];
}

function tryProfile(profile: unknown, states: ArrayState[]): Candidate {
  const shortened: Candidate["shortened"] = new Map();
  let linesSaved = -estimateLines(profile);
  for (const state of states) {
    const inherited = [...state.inherited, profile];
    const lines = estimateLines(amendLayer(inherited, state.access, state.target));
    if (lines >= state.lines) continue;
    shortened.set(state, { inherited, lines });
    linesSaved += state.lines - lines;
  }
  return { profile, shortened, linesSaved };
}

function addProfile({ shortened }: Candidate, name: string): void {
  for (const [state, after] of shortened) Object.assign(state, after, { profiles: [...state.profiles, name] });
}

/** The settings that more than half of a group have alike. */
function findMajoritySettings(values: unknown[], groupSize: number, schema: JsonSchema): unknown {
  const maps = values.filter((value) => merges(value, schema));
  const known = keysOf(schema.properties);
  const keys = keysOf(...maps).sort((a, b) => known.indexOf(a) - known.indexOf(b));
  const shared = mapFrom(keys, (key) => {
    const below = maps.map((map) => fieldOf(map, key)).filter((value) => value !== undefined);
    return below.length * 2 > groupSize ? findMajoritySettings(below, groupSize, schemaBelow(schema, key)) : undefined;
  });
  if (keysOf(shared).length > 0) return shared;
  return findMajorityValue(values, groupSize);
}

/** The value that more than half of a group have, compared as a whole. */
function findMajorityValue(values: unknown[], groupSize: number): unknown {
  const counts = new Map<string, number>();
  return values.find((value) => {
    const key = JSON.stringify(value);
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    return count * 2 > groupSize;
  });
}

/** The groups of arrays that lack the same setting. Those that would repeat the most lines come first. */
function findPromisingGroups(missing: Map<ArrayState, unknown>): ArrayState[][] {
  const bySetting = new Map<string, { lines: number; states: ArrayState[]; signature: string }>();
  for (const [index, [state, layer]] of [...missing].entries()) {
    for (const [path, value] of listSettings(layer, schemas.access, [])) {
      const key = JSON.stringify([path, value]);
      const setting = bySetting.get(key) ?? { lines: estimateLines(value), states: [], signature: "" };
      setting.states.push(state);
      setting.signature += ` ${index}`;
      bySetting.set(key, setting);
    }
  }
  // Settings that exactly the same arrays lack have the same signature, and their lines count towards one group.
  const groups = new Map<string, { repeatedLines: number; states: ArrayState[] }>();
  for (const { lines, states, signature } of bySetting.values()) {
    const repeatedLines = (groups.get(signature)?.repeatedLines ?? 0) + lines * (states.length - 1);
    if (states.length > 1) groups.set(signature, { repeatedLines, states });
  }
  const ranked = [...groups.values()].sort((a, b) => b.repeatedLines - a.repeatedLines);
  return ranked.slice(0, maxGroupsTried).map(({ states }) => states);
}

/** Splits a layer into its single settings, each with its path. A setting is a value that is not merged key by key. */
function listSettings(value: unknown, schema: JsonSchema, path: string[]): [string[], unknown][] {
  if (!merges(value, schema) || keysOf(value).length === 0) return [[path, value]];
  return Object.entries(value).flatMap(([key, below]) => listSettings(below, schemaBelow(schema, key), [...path, key]));
}
