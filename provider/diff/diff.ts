// Works out what a change to a document means for each array, with no array and no secret.
import type { Diff, DiffGroup, DocumentChange } from "../../schema/diff.js";
import type { Problem } from "../config/problems.js";
import { getOrCreate } from "../formats/cache.js";
import { compareEntries, type Comparisons } from "./changes.js";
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
