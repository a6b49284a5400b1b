// Works out what a change to a document means for each array, with no array and no secret.
import type { Diff, DiffGroup, DocumentChange, DocumentDifference } from "../../schema/diff.js";
import type { Problem } from "../config/problems.js";
import { getOrCreate } from "../formats/cache.js";
import { loadDocuments, type Side } from "./documents.js";
import { connectionEntry, fact, sectionEntries, type Entry } from "./entries.js";

const statuses = ["changed", "added", "removed", "unchanged"] as const;

/** There is no `diff` if any problem is an error. */
export async function diffFiles(oldFile: string, newFile: string): Promise<{ diff?: Diff; problems: Problem[] }> {
  const { sides, problems, notCompared } = await loadDocuments(oldFile, newFile);
  if (!sides) return { problems };
  const groups = await groupArrays(...sides);
  const summary = { changed: 0, added: 0, removed: 0, unchanged: 0 };
  for (const { status, arrays } of groups) summary[status] += arrays.length;
  return { diff: { version: 1, command: "diff", summary, groups, notCompared }, problems };
}

async function groupArrays(before: Side, after: Side): Promise<DiffGroup[]> {
  const groups = new Map<string, DiffGroup>();
  const comparisons: Comparisons = new Map();
  // Equal changes become one object, so that a fleet in which each array has a group of its own stays small.
  const shared = new Map<string, { number: number; change: DocumentChange }>();
  for (const name of new Set([...after.arrays.keys(), ...before.arrays.keys()])) {
    const [old, now] = [await listEntries(before, name), await listEntries(after, name)];
    const changes = (now ? compareEntries(old ?? [], now, comparisons) : []).map((change) =>
      getOrCreate(shared, JSON.stringify(change), () => ({ number: shared.size, change })),
    );
    const status = !now ? "removed" : !old ? "added" : changes.length > 0 ? "changed" : "unchanged";
    const key = [status, ...changes.map(({ number }) => number).sort()].join();
    const create = (): DiffGroup => ({ arrays: [], status, changes: changes.map(({ change }) => change) });
    getOrCreate(groups, key, create).arrays.push(name);
  }
  return [...groups.values()].sort((one, other) => statuses.indexOf(one.status) - statuses.indexOf(other.status));
}

async function listEntries(side: Side, name: string): Promise<Entry[] | undefined> {
  const array = side.arrays.get(name);
  if (!array) return undefined;
  const unread = side.unreadOf(name);
  const sections = await sectionEntries(array, unread);
  return [connectionEntry(array, unread), ...waveEntries(side, name), ...sections, ...waiverEntries(side, name)];
}

/** The wave before it is part of the entry, so that a new order of waves shows. */
function waveEntries({ waves = [] }: Side, name: string): Entry[] {
  const index = waves.findIndex(({ arrays }) => arrays.includes(name));
  const wave = waves[index];
  if (!wave) return [];
  const facts = { wave: fact(wave.name), after: fact(waves[index - 1]?.name), atOnce: fact(wave.atOnce) };
  return [{ resource: "rollout", form: "own", facts }];
}

/** Several waivers of one rule or gap make one entry, so that their order does not matter. */
function waiverEntries({ waivers = [] }: Side, name: string): Entry[] {
  const terms = new Map<string, string[]>();
  for (const { arrays, reason, until, ...subject } of waivers) {
    if (arrays && !arrays.includes(name)) continue;
    getOrCreate(terms, Object.values(subject).join(), (): string[] => []).push(`${until} (${reason})`);
  }
  return [...terms].map(([entry, until]) => ({
    resource: "waivers",
    entry,
    form: "own",
    facts: { until: fact(until) },
  }));
}

// The rest compares the entries that the documents have for one array, and says what each difference means for it.

const noLongerManaged = "no longer managed: the array keeps what it has, and drift here goes unseen";
const nowComplete = "now managed as a complete list: whatever else the array has here is removed";

/** The fields that decide who receives a secret, and the warning for a change in one of them. */
const destinations: Record<string, [fields: RegExp, effect: string] | undefined> = {
  connection: [
    /^(controllers|wwn|tls|proxy)/,
    "this decides where the login and every declared secret are sent: check the address, and whom it trusts",
  ],
  directoryServers: [/^url$/, "the bind password and people's own passwords are sent to this address"],
};

/** The planner's comparisons by their inputs, since the arrays of a fleet share most of them. */
type Comparisons = Map<string, DocumentDifference[]>;

function compareEntries(before: Entry[], after: Entry[], known: Comparisons): DocumentChange[] {
  const byKey = (entries: Entry[]): Map<string, Entry> =>
    new Map(entries.map((each) => [`${each.resource} ${each.key ?? each.entry?.toLowerCase() ?? ""}`, each]));
  const [olds, news] = [byKey(before), byKey(after)];
  return [...new Map([...news, ...olds]).keys()].flatMap((key) => {
    const [old, now] = [olds.get(key), news.get(key)];
    if (now) return changesOfDeclared(old, now, known);
    return old ? changesOfDropped(old, news, known) : [];
  });
}

function changesOfDeclared(old: Entry | undefined, now: Entry, known: Comparisons): DocumentChange[] {
  const differences = differencesOf(old, now, known);
  if (now.form === "absent") return old?.form === "absent" ? [] : [change(now, "remove", differences)];
  if (!old || old.form === "absent") {
    return [change(now, "add", differences, now.form === "list" ? [nowComplete] : warningsOf(now, differences))];
  }
  const dropped = now.form === "settings" ? differences.filter(({ to }) => to === null) : [];
  const updated = differences.filter((difference) => !dropped.includes(difference));
  return [
    ...(updated.length > 0 ? [change(now, "update", updated, warningsOf(now, updated))] : []),
    ...(dropped.length > 0 ? [change(now, "unmanage", dropped, [noLongerManaged])] : []),
  ];
}

function changesOfDropped(old: Entry, news: Map<string, Entry>, known: Comparisons): DocumentChange[] {
  // If the whole list is gone, its head says so, and its members stay on the array.
  if (old.form === "member" && !news.has(`${old.resource} `)) return [];
  const isRemoved = old.form === "member" || old.form === "own" || isSweptFromTrustStore(old, news.get("trustStore "));
  if (isRemoved) return old.form === "absent" ? [] : [change(old, "remove", differencesOf(old, undefined, known))];
  return [change(old, "unmanage", [], [noLongerManaged])];
}

/** An exclusive trust store removes every CA that is neither declared nor kept. */
function isSweptFromTrustStore({ resource, entry = "" }: Entry, trustStore: Entry | undefined): boolean {
  const kept = trustStore?.facts.keep?.shown;
  return resource === "trustedCertificates" && Array.isArray(kept) && !kept.includes(entry.toLowerCase());
}

function change(
  { resource, entry }: Entry,
  action: DocumentChange["action"],
  differences: DocumentDifference[],
  effects: string[] = [],
): DocumentChange {
  return { resource, ...(entry !== undefined && { entry }), action, differences, effects };
}

function warningsOf({ resource }: Entry, differences: DocumentDifference[]): string[] {
  const [fields, effect] = destinations[resource] ?? [];
  return effect !== undefined && differences.some(({ field }) => fields?.test(field)) ? [effect] : [];
}

function differencesOf(old: Entry | undefined, now: Entry | undefined, known: Comparisons): DocumentDifference[] {
  const ofFacts = Object.keys({ ...now?.facts, ...old?.facts }).flatMap((field): DocumentDifference[] => {
    const [from, to] = [old?.facts[field], now?.facts[field]];
    if (from?.identity === to?.identity || ((!from || !to) && (from ?? to)?.isDefault)) return [];
    const subject = (to ?? from)?.subject;
    // Two hidden values can read the same.
    const shown = typeof to?.shown === "string" && to.shown === from?.shown ? `${to.shown}, changed` : to?.shown;
    const place = subject === undefined ? { field } : { field: "authorizedKeys", subject };
    return [{ ...place, from: from?.shown ?? null, to: shown ?? null }];
  });
  return [...plannedDifferences(old, now, known), ...ofFacts];
}

/** The planner compares NEW with an array that holds just what OLD declares. */
function plannedDifferences(old: Entry | undefined, now: Entry | undefined, known: Comparisons): DocumentDifference[] {
  const kind = (now ?? old)?.planned?.kind;
  if (!kind) return [];
  const [have, want] = [old?.planned?.value, now?.planned?.value];
  return getOrCreate(known, JSON.stringify([kind.name, have, want]), () => {
    const { differences } = kind.compare(want, have, { wanted: new Map(), live: new Map() });
    return differences.map(({ field, subject, from, to }) => ({
      field,
      ...(subject !== undefined && { subject }),
      from,
      to,
    }));
  });
}
