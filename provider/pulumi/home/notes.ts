// The notes that outlast a run, in Pulumi's home folder. Each is one small file, so that processes need no lock. Its name
// holds a hash, since a URN is no file name and an entry's name may be secret. Other releases read these files too.
//
// - `adopted-v1-HASH`: when a resource last took an entry over, in milliseconds. A rename in two `--target` steps, or a move to
//   another stack, creates the new resource in one run and deletes the old one in a later run. That delete must spare the entry.
// - `wwn-v1-HASH`: the array that a URN was last seen on. Under `--replace`, Pulumi withholds the outputs that would tell.
// - `rename-v1-HASH`: the present URN of a resource whose outputs still hold an earlier one.
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listAbandonedEntries, type EntryId } from "../../engine/plan-effects.js";
import { startsWith, valueAt } from "../../formats/properties.js";
import type { Inputs } from "../model/inputs.js";
import { managedSections, type HeldEntry, type Outputs, type State } from "../model/outputs.js";
import { digestOf } from "./folder.js";

type Topic = "adopted" | "wwn" | "rename";

/** Without a folder, it keeps nothing and finds nothing. */
export class Notes {
  /** Stacks in different places may have the same URNs. Pulumi does not tell a provider its backend, so this stands for it. */
  readonly #placeOfStack = JSON.stringify([process.env.PULUMI_BACKEND_URL, process.cwd()]);

  constructor(private readonly folder?: string) {}

  readWwn(urn: string | undefined): string | undefined {
    return urn && this.#read("wwn", urn);
  }

  /** A WWN that the program pins as a secret is not noted. The pin protects the resource instead. */
  recordWwn({ shown: { header, connection }, wwn }: Pick<Outputs, "shown" | "wwn">): void {
    if (header.urn === undefined || wwn === undefined) return;
    const isSecret = header.secretAt?.some((path) => startsWith(["array", "wwn"], path));
    if (isSecret && valueAt(connection, ["wwn"])) this.#remove("wwn", header.urn);
    else this.#write("wwn", header.urn, wwn);
  }

  /** An alias or a new stack name causes no update, so the outputs keep the old URN, and only a diff sees both. */
  recordRename({ shown, wwn }: Outputs, news: Inputs): void {
    const [from, to] = [shown.header.urn, news.header.urn];
    if (to === undefined || to === from) return;
    this.recordWwn({ shown: news, wwn });
    if (from !== undefined) this.#write("rename", from, to);
  }

  /** The URNs that the resource with these outputs may have now. */
  readUrns({ shown: { header } }: Outputs): string[] {
    if (header.urn === undefined) return [];
    return [header.urn, this.#read("rename", header.urn)].filter((urn) => urn !== undefined);
  }

  forgetResource(urn: string): void {
    this.#remove("wwn", urn);
    this.#remove("rename", urn);
  }

  /**
   * Notes the entries that a resource has taken over, and forgets its notes on those that it has given up, so that an earlier
   * resource may remove them again. `before` is undefined for a create, and `after` for a delete. Gives `heldSince` for `after`.
   */
  async recordAdoptions(wwn: string | undefined, before?: State, after?: State): Promise<HeldEntry[]> {
    const listOnlyIn = (one: State | undefined, other: State | undefined): Promise<EntryId[]> =>
      listAbandonedEntries({ previouslyManaged: one?.applied, declaredByOthers: other && [other.applied] });
    const taken = await listOnlyIn(after, before);
    for (const entry of taken) this.#write("adopted", entryName(wwn, entry), String(after?.writtenAt ?? 0));
    for (const entry of await listOnlyIn(before, after))
      if (!this.#isAdoptedSince(before, wwn, entry)) this.#remove("adopted", entryName(wwn, entry));
    const held = await listAbandonedEntries({ previouslyManaged: after && managedSections(after) });
    return held
      .filter((entry) => !findEntry(taken, entry))
      .map((entry) => ({ ...entry, at: heldSince(before, entry) }));
  }

  /** The entries of this state that are not among those `declared` any more, but that another resource has taken over since. */
  async listAdopted(wwn: string | undefined, state: State | undefined, declared: EntryId[]): Promise<EntryId[]> {
    const held = await listAbandonedEntries({ previouslyManaged: state && managedSections(state) });
    return held.filter((entry) => !findEntry(declared, entry) && this.#isAdoptedSince(state, wwn, entry));
  }

  #isAdoptedSince(state: State | undefined, wwn: string | undefined, entry: EntryId): boolean {
    return Number(this.#read("adopted", entryName(wwn, entry)) ?? 0) > heldSince(state, entry);
  }

  #read(topic: Topic, subject: string): string | undefined {
    const file = this.#file(topic, subject);
    // A process that was killed while writing may have left an empty file.
    return (file && existsSync(file) && readFileSync(file, "utf8")) || undefined;
  }

  #write(topic: Topic, subject: string, text: string): void {
    const file = this.#file(topic, subject);
    // Every refresh and diff notes the WWN again, and reading costs far less than writing.
    if (file && this.#read(topic, subject) !== text) writeFileSync(file, text, { mode: 0o600 });
  }

  #remove(topic: Topic, subject: string): void {
    const file = this.#file(topic, subject);
    if (file) rmSync(file, { force: true });
  }

  #file(topic: Topic, subject: string): string | undefined {
    // An entry may move to a stack in another place, so its note is the same for all of them.
    const key = topic === "adopted" ? subject : `${this.#placeOfStack}\n${subject}`;
    return this.folder && join(this.folder, `${topic}-v1-${digestOf(key)}`);
  }
}

/** When the resource took the entry over. */
function heldSince(state: State | undefined, entry: EntryId): number {
  return findEntry(state?.heldSince ?? [], entry)?.at ?? state?.writtenAt ?? 0;
}

function findEntry<Entry extends EntryId>(entries: Entry[], { kind, key }: EntryId): Entry | undefined {
  return entries.find((entry) => entry.kind === kind && entry.key === key);
}

function entryName(wwn: string | undefined, { kind, key }: EntryId): string {
  return JSON.stringify([wwn, kind, key]);
}

/** One warning for each entry that a plan spares. The certificates of a bundle count as one. */
export function warnOfAdoptions(adopted: EntryId[]): string[] {
  const names = new Set(adopted.map(({ kind, key }) => `${kind} ${key.replace(/#\d+$/, "")}`.trim()));
  return [...names].map(
    (name) =>
      `${name} is not removed, since another Pulumi resource took it over later. If none declares it now, remove it with \`santricity-access apply\` or in System Manager.`,
  );
}
