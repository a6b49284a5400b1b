// Sorts the entries of many logs by time, in little memory. The logs cannot be merged as they are read: a clock that
// stepped back leaves one unsorted, and every array would have to stay logged in until the end. So the entries wait in
// a temporary file, in small sorted blocks, and a block is read back only when its time has come.
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deflateSync, inflateSync } from "node:zlib";
import { InputError } from "../formats/input-error.js";
import type { AuditEntry } from "./entry.js";

/** About one block of each array is in memory at a time. */
const entriesPerBlock = 100;
const blocksPerBatch = 10;

/** Entries of the same time go by the order of the arrays, and then by the order in which they were added. */
type SortKey = [time: number, array: number, sequence: number];

interface Keyed {
  key: SortKey;
}

interface Item extends Keyed {
  entry: AuditEntry;
}

/** A part of the file. Its key is that of its first item. */
interface Block extends Keyed {
  offset: number;
  length: number;
}

function byKey({ key: a }: Keyed, { key: b }: Keyed): number {
  return a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
}

export class Timeline {
  readonly #descriptor: number;
  readonly #blocks: Block[] = [];
  #size = 0;
  #count = 0;
  #failure?: InputError;

  constructor(private readonly arrays: string[]) {
    const path = join(tmpdir(), `santricity-timeline-${randomUUID()}`);
    this.#descriptor = this.#attempt(() => openSync(path, "wx+", 0o600));
    // A file without a name goes with the process, however that ends.
    rmSync(path);
  }

  /** Takes entries of one array. */
  add(entries: AuditEntry[]): void {
    const array = this.arrays.indexOf(entries[0]?.array ?? "");
    const items = entries.map((entry): Item => ({ key: [Date.parse(entry.time), array, this.#count++], entry }));
    items.sort(byKey);
    for (const [index, { key }] of items.entries()) {
      if (index % entriesPerBlock !== 0) continue;
      const bytes = deflateSync(JSON.stringify(items.slice(index, index + entriesPerBlock)), { level: 1 });
      this.#attempt(() => writeFileSync(this.#descriptor, bytes));
      this.#blocks.push({ key, offset: this.#size, length: bytes.length });
      this.#size += bytes.length;
    }
  }

  /** All that was added, in batches. */
  *oldestFirst(): Generator<AuditEntry[]> {
    const unread = this.#blocks.toSorted(byKey);
    const waiting: Item[] = [];
    while (unread.length > 0) {
      for (const block of unread.splice(0, blocksPerBatch)) waiting.push(...this.#read(block));
      waiting.sort(byKey);
      // Nothing that is still in the file comes before the start of the next block.
      const [next] = unread;
      const due = next ? waiting.findLastIndex((item) => byKey(item, next) < 0) + 1 : waiting.length;
      yield waiting.splice(0, due).map(({ entry }) => entry);
    }
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #read({ offset, length }: Block): Item[] {
    const bytes = Buffer.alloc(length);
    this.#attempt(() => readSync(this.#descriptor, bytes, 0, length, offset));
    return JSON.parse(inflateSync(bytes).toString()) as Item[];
  }

  /** After one failure the file may hold a part of a block, so all later work fails too. */
  #attempt<T>(work: () => T): T {
    try {
      if (!this.#failure) return work();
    } catch (error) {
      const cause = `The timeline cannot be sorted in ${tmpdir()} (${(error as NodeJS.ErrnoException).code}).`;
      this.#failure = new InputError(`${cause} Set TMPDIR to a folder with free space.`);
    }
    throw this.#failure;
  }
}
