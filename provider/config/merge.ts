// Works out what applies to one array: its connection from `defaults`, and its sections from its layers, which are its
// profiles in order and then its own `access`.
import { isEqual, isString, partition } from "es-toolkit";
import { schemaOfKey, type JsonSchema } from "../../schema/json-schema.js";
import { suggest, type Problems } from "./problems.js";
import { childOf, entriesOf, isNull, itemsOf, mappingOf, valueOf, type Mapping, type Tree } from "./tree.js";
import { schemas } from "./validators.js";

/** An array's own connection fields, and the defaults for those that it leaves out. */
export function mergeConnection(array: Tree, defaults: Tree | undefined): Mapping {
  const entries = new Map<string, Tree>();
  for (const key of Object.keys(schemas.connection.properties ?? {})) {
    // A field is taken whole and not merged, because a default of `insecure: true` must not survive an array's own `ca`.
    const value = childOf(array, key) ?? childOf(defaults, key);
    if (value) entries.set(key, value);
  }
  // The one exception is the user name: an array that gives only its own password keeps the default one.
  const auth = entries.get("auth");
  const username = childOf(childOf(defaults, "auth"), "username");
  if (auth?.kind === "map" && username && auth.entries.has("password")) {
    entries.set("auth", { ...auth, entries: new Map([["username", username], ...auth.entries]) });
  }
  return { kind: "map", origin: array.origin, keyOrigin: array.keyOrigin, entries };
}

/** The names of the profiles that apply to an array, in order. */
export function listProfileNames(array: Tree, document: Tree): Tree[] {
  const names = childOf(array, "profiles") ?? childOf(childOf(document, "defaults"), "profiles");
  return names?.kind === "list" ? names.items : [];
}

/** An array's profiles in order, then its own `access`. */
export function listLayers(array: Tree, document: Tree, problems: Problems): Tree[] {
  const profiles = entriesOf(childOf(document, "profiles"));
  const named = listProfileNames(array, document).map((name) => {
    if (name.kind !== "scalar" || typeof name.value !== "string") return undefined;
    const profile = profiles.get(name.value);
    if (profile || problems.hasEnoughErrors) return profile;
    const advice = profiles.size > 0 ? suggest(name.value, [...profiles.keys()]) : "Define it under `profiles`.";
    problems.error(name.origin, `There is no profile "${name.value}". ${advice}`);
    return undefined;
  });
  return [...named, childOf(array, "access")].filter((layer) => layer !== undefined);
}

/** The sections that an array's layers add up to. No `sameAs` or `extraRoleMappings` is left in them. */
export function mergeAccess(array: Tree, document: Tree, problems: Problems): Tree {
  const layers = listLayers(array, document, problems);
  warnOfReplacedMappings(array, document, problems);
  const merged = addUp([mappingOf([], array.origin), ...withCopiedServers(layers, problems)]);
  // In a Pulumi program, `sameAs` may not be known yet. The provider then merges the servers once it is.
  const canSettleServers = listSources(merged) !== undefined;
  return mapMappingOwners(withCopiesLast(merged), (owner, [section]) =>
    section === "saml" || canSettleServers ? settle(owner, section === "saml", problems) : owner,
  );
}

/** Servers are written in their order. An array that takes only one server for a domain should get the original. */
function withCopiesLast(access: Tree): Tree {
  const servers = childOf(access, "directoryServers");
  if (access.kind !== "map" || servers?.kind !== "map") return access;
  const [copies, originals] = partition([...servers.entries], ([, server]) => entriesOf(server).has("sameAs"));
  const sorted = { ...servers, entries: new Map([...originals, ...copies]) };
  return { ...access, entries: new Map(access.entries).set("directoryServers", sorted) };
}

/** Lays each layer over those before it. */
export function addUp(layers: Tree[]): Tree {
  let merged: Tree = mappingOf([], { path: [] });
  for (const layer of layers) {
    if (layer.kind === "map") merged = overlay(merged, layer, schemas.access) ?? merged;
  }
  return merged;
}

/**
 * Lays one layer over what the earlier ones gave. Maps merge key by key, `null` takes a value out,
 * `extraRoleMappings` add up, and anything else replaces what was there.
 */
export function overlay(base: Tree | undefined, layer: Tree, schema: JsonSchema): Tree | undefined {
  if (isNull(layer)) return undefined;
  if (layer.kind !== "map" || schema["x-whole"]) return layer;
  const entries = new Map(entriesOf(base));
  for (const [key, entry] of layer.entries) {
    const inherited = entries.get(key);
    const merged =
      addsUp(schema, key) && inherited && !isNull(entry)
        ? joinLists(inherited, entry)
        : overlay(inherited, entry, schemaOfKey(schema, key) ?? { "x-whole": true });
    if (merged) entries.set(key, merged);
    else entries.delete(key);
  }
  // A map of only `null`s with nothing to inherit must not become `{}`, which would remove every entry from the array.
  if (!base && entries.size === 0 && layer.entries.size > 0) return undefined;
  return { ...layer, entries };
}

/** Whether this key of a map holds a list to which each layer adds. */
export function addsUp(schema: JsonSchema, key: string): boolean {
  return key === "extraRoleMappings" && schema.properties?.roleMappings !== undefined;
}

/** A list that a Pulumi program does not know yet becomes one item, which `tidy` spreads once it is known. */
function joinLists(first: Tree, second: Tree): Tree {
  const { origin, keyOrigin } = first;
  return { kind: "list", origin, keyOrigin, items: [...itemsOf(first), ...itemsOf(second)] };
}

/** Changes each map that can have role mappings, which is every directory server and `saml`. */
export function mapMappingOwners(access: Tree, change: (owner: Mapping, path: string[]) => Tree): Tree {
  const visit = (tree: Tree, path: string[]): Tree => {
    if (tree.kind !== "map") return tree;
    if (path[0] === "saml" || path.length === 2) return change(tree, path);
    if (path.length === 1 && path[0] !== "directoryServers") return tree;
    return { ...tree, entries: new Map([...tree.entries].map(([key, entry]) => [key, visit(entry, [...path, key])])) };
  };
  return visit(access, []);
}

/** Moves the extra mappings into `roleMappings`, and drops `sameAs`, which has done its work. */
function settle(owner: Mapping, isSaml: boolean, problems: Problems): Tree {
  const entries = new Map(owner.entries);
  const [list, extras] = [entries.get("roleMappings"), entries.get("extraRoleMappings")];
  entries.delete("extraRoleMappings");
  entries.delete("sameAs");
  if (!extras || itemsOf(extras).length === 0) return { ...owner, entries };
  if (!list) {
    const message =
      "There is no `roleMappings` to add these to, so every other mapping on the array would be removed. List the others there, or write `roleMappings: []`.";
    // Without a list, the mappings of SAML are not managed at all, and adding one must not change that.
    problems[isSaml ? "error" : "warn"](extras.keyOrigin ?? extras.origin, message);
  }
  return { ...owner, entries: entries.set("roleMappings", list ? joinLists(list, extras) : extras) };
}

/** The names that `import` gives to its profiles. */
export const importedProfileName = /^imported(-\d+)?$/;

/** Whoever gives one more group a role in a second profile rarely means to take every other group's roles away. */
function warnOfReplacedMappings(array: Tree, document: Tree, problems: Problems): void {
  const names = listProfileNames(array, document).map(valueOf).filter(isString);
  if (names.length < 2) return;
  const profileOfList = new Map<Tree, string>();
  let merged = addUp([]);
  for (const name of names) {
    const profile = childOf(childOf(document, "profiles"), name);
    if (!profile) continue;
    mapMappingOwners(profile, (owner, path) => {
      const list = owner.entries.get("roleMappings");
      const replaced = [...path, "roleMappings"].reduce<Tree | undefined>(childOf, merged);
      if (list) profileOfList.set(list, name);
      // A profile that `import` wrote holds what the arrays have, so it replaces a list on purpose.
      if (!list || isNull(list) || !replaced || importedProfileName.test(name)) return owner;
      if (itemsOf(replaced).length === 0 || isEqual(valueOf(replaced), valueOf(list))) return owner;
      const cause = `This list replaces the one of the profile "${profileOfList.get(replaced)}", whose mappings are then removed from the array.`;
      problems.warn(list.keyOrigin ?? list.origin, `${cause} To add to them, write \`extraRoleMappings\` instead.`);
      return owner;
    });
    merged = addUp([merged, profile]);
  }
}

/** Each server that has a `sameAs`, with the name that it gives. Undefined if any of those is not text. */
export function listSources(access: Tree | undefined): Map<string, string> | undefined {
  const sources = new Map<string, string>();
  for (const [id, server] of entriesOf(childOf(access, "directoryServers"))) {
    const sameAs = childOf(server, "sameAs");
    if (!sameAs) continue;
    if (sameAs.kind !== "scalar" || typeof sameAs.value !== "string") return undefined;
    sources.set(id, sameAs.value);
  }
  return sources;
}

/**
 * The layers, and one more for each server with `sameAs`. That one holds a copy of the other server as merged. It comes just
 * before the server's own fields, so these override the copy in the same way as they would override a profile.
 */
export function withCopiedServers(layers: Tree[], problems: Problems): Tree[] {
  const serverIn = (access: Tree, id: string): Tree | undefined => childOf(childOf(access, "directoryServers"), id);
  const plain = addUp(layers);
  const sources = listSources(plain) ?? new Map<string, string>();
  const names = [...entriesOf(childOf(plain, "directoryServers")).keys()];
  const result = [...layers];
  const outcomes = new Map<string, "under way" | "copied" | "failed">();

  /** Gives false if the server cannot be worked out, which has then been reported. */
  function copyInto(id: string): boolean {
    const source = sources.get(id);
    if (source === undefined || outcomes.has(id)) return source === undefined || outcomes.get(id) === "copied";
    outcomes.set(id, "under way");
    const { origin } = childOf(serverIn(plain, id), "sameAs") ?? plain;
    if (!names.includes(source)) {
      const others = names.filter((name) => name !== id);
      const advice = others.length > 0 ? suggest(source, others) : "Give the array the profile that defines it.";
      problems.error(origin, `There is no directory server "${source}". ${advice}`);
    } else if (outcomes.get(source) === "under way") {
      problems.error(
        origin,
        `This leads in a circle, from "${source}" back to "${id}". Write one server out, without \`sameAs\`.`,
      );
    }
    const original = names.includes(source) && copyInto(source) ? serverIn(addUp(result), source) : undefined;
    outcomes.set(id, original ? "copied" : "failed");

    const layerWith = (server: Tree): Tree =>
      mappingOf([["directoryServers", mappingOf([[id, server]], origin)]], origin);
    if (!original) {
      // The server is taken out, or each field that it lacks would get an error too.
      result.push(layerWith({ kind: "scalar", origin, value: null }));
      return false;
    }
    const lastRemoval = result.findLastIndex((layer) =>
      [childOf(layer, "directoryServers"), serverIn(layer, id)].some((part) => part && isNull(part)),
    );
    const start = result.findIndex((layer, index) => index > lastRemoval && serverIn(layer, id));
    const fields = [...entriesOf(original)].filter(([key]) => key !== "sameAs");
    result.splice(start, 0, layerWith(mappingOf(fields, origin)));
    return true;
  }

  for (const id of sources.keys()) copyInto(id);
  return result;
}
