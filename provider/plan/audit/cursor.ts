import { contentOf, countRecords, readRecords, type AuditRecord } from "../../api/audit-log.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";

const pageSize = 1000;
/** How far a log may roll between two pages without costing another request. */
const slack = 50;
const minLandmarkLength = 10;
/** Enough to search the largest log from end to end. */
const maxFruitlessReads = 120;

/** A record that was read, without its ordinal, which is only its position at the moment. */
interface Seen {
  time: number;
  content: string;
}

/**
 * Reads an audit log oldest first, each record once. Records have no ids, and their ordinals fall whenever old ones go.
 * So each page overlaps the one before, and continues after the landmark: the last few records that were read.
 */
export class LogCursor {
  /** Whether the log lost every record of the landmark, and so perhaps some that were not read yet. */
  overtaken = false;

  #landmark: Seen[] = [];
  /** The highest ordinal that the record after the landmark can have. */
  #next = 0;

  constructor(
    private readonly array: ArrayClient,
    private readonly stop?: AbortSignal,
  ) {}

  /** The records up to the present end of the log. A later call gives those that were added since. */
  async *pages(): AsyncGenerator<AuditRecord[]> {
    let total = await this.#count();
    // A full log may roll as fast as it is read, and then its end never comes nearer.
    let allowance = total;
    let reach = slack;
    for (let fruitless = 0; allowance > 0; fruitless++) {
      this.stop?.throwIfAborted();
      if (fruitless > maxFruitlessReads) {
        throw new ArrayError("bad-reply", "The array does not give the audit records that it counts. Try again.");
      }
      this.#next = Math.min(this.#next, total);
      const first = Math.max(0, this.#next - this.#landmark.length - reach);
      const end = Math.min(total, this.#next + (reach === slack ? pageSize : 0));
      const page = end > first ? await readRecords(this.array, first, end - 1) : [];
      const fresh = this.#advance(page, first);
      reach = fresh ? slack : pageSize;
      if (fresh && fresh.length > 0) {
        fruitless = 0;
        allowance -= fresh.length;
        yield fresh;
      }
      if (!fresh || page.length < end - first) total = await this.#count();
      if (fresh && this.#next >= total) return;
    }
  }

  /** The records of a page that follow the landmark, or nothing if the landmark has moved to before the page. */
  #advance(page: AuditRecord[], first: number): AuditRecord[] | undefined {
    const seen = page.map(seenOf);
    const after = findEnd(this.#landmark, seen, this.#next - first, first === 0);
    if (after === undefined && first > 0) {
      this.#next = first + this.#landmark.length - 1;
      return undefined;
    }
    this.overtaken ||= after === undefined;
    this.#landmark = landmarkOf(seen);
    this.#next = first + page.length;
    return page.slice(after ?? 0);
  }

  #count(): Promise<number> {
    this.array.forget();
    return countRecords(this.array);
  }
}

function seenOf(record: AuditRecord): Seen {
  return { time: record.time.getTime(), content: contentOf(record) };
}

/** Records of one second can be alike in every field, so a landmark reaches back into an earlier second. */
function landmarkOf(seen: Seen[]): Seen[] {
  const earlier = seen.findLastIndex(({ time }) => time !== seen.at(-1)?.time);
  return seen.slice(Math.max(0, Math.min(earlier, seen.length - minLandmarkLength)));
}

/** Where the landmark ends in a page. At the start of the log, its first records may be gone. */
function findEnd(landmark: Seen[], page: Seen[], expected: number, startOfLog: boolean): number | undefined {
  if (landmark.length === 0) return 0;
  const endsAt = (end: number): boolean =>
    landmark.every(({ content }, index) => {
      const position = end - landmark.length + index;
      return position < 0 ? startOfLog : page[position]?.content === content;
    });
  for (let end = Math.min(expected, page.length); end > 0; end--) if (endsAt(end)) return end;
  return undefined;
}
