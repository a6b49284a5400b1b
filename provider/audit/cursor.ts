import { countRecords, pageSize, readPage, type Page } from "../api/audit-log.js";
import { contentOf, type AuditRecord } from "../api/audit-record.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";

// Audit records have no ids, and their positions fall whenever old ones go. So a place in the log is known by its content.

const minRecordsRemembered = 10;

/** The place up to which a log has been read. */
interface Bookmark {
  /** The last few records that were read, as text, oldest first. It is empty at the start of the log. */
  lastRecords: string[];
  /** The highest position that the first unread record can have by now. */
  position: number;
}

const startOfLog: Bookmark = { lastRecords: [], position: 0 };

/** Records of one second can be alike in every field, so a bookmark reaches back to a record of another time. */
function bookmarkAfter({ records, start }: Page): Bookmark {
  const lastTime = records.at(-1)?.time.getTime();
  const lastOfAnotherTime = records.findLastIndex(({ time }) => time.getTime() !== lastTime);
  const firstRemembered = Math.max(0, Math.min(lastOfAnotherTime, records.length - minRecordsRemembered));
  return { lastRecords: records.slice(firstRemembered).map(contentOf), position: start + records.length };
}

/** How many of a page's records have been read already, or undefined if the bookmark is not in the page. */
function findBookmark({ lastRecords, position }: Bookmark, page: Page): number | undefined {
  if (lastRecords.length === 0) return page.start === 0 ? 0 : undefined;
  const contents = page.records.map(contentOf);
  const endsAt = (end: number): boolean =>
    lastRecords.every((content, offset) => {
      const index = end - lastRecords.length + offset;
      // At the start of the log, the first of the bookmark's records may be gone.
      return index < 0 ? page.start === 0 : contents[index] === content;
    });
  // Among records that are alike, the nearest match is the right one unless the log has rolled.
  for (let end = Math.min(position - page.start, contents.length); end > 0; end--) if (endsAt(end)) return end;
  return undefined;
}

/** Enough to search the largest log from end to end. */
const maxReadsWithoutProgress = 120;

/**
 * `following`: the bookmark should be about where the last page ended.
 * `searching`: it was not, because the log has rolled or was trimmed, so it is looked for among older records.
 */
type State = "following" | "searching";

/** How far a page reaches back before the bookmark. That many records may come or go between two pages. */
const overlapWhile: Record<State, number> = { following: 50, searching: pageSize };

/** Reads an audit log oldest first, each record once. Each page overlaps the one before, and continues after it. */
export class LogCursor {
  /** Whether the log lost the last records that were read, and so perhaps some that were not read yet. */
  overtaken = false;
  /** Whether the order of some records was a guess. */
  guessedOrder = false;

  #state: State = "following";
  #bookmark: Bookmark = startOfLog;
  /** How many records the log held at the last request. */
  #total = 0;

  constructor(
    private readonly array: ArrayClient,
    private readonly stop?: AbortSignal,
  ) {}

  /** The records up to the present end of the log. A later call gives those that were added since. */
  async *pages(): AsyncGenerator<AuditRecord[]> {
    this.array.forget();
    this.#total = await countRecords(this.array);
    // The reading itself may add records, so the end is fixed now. It only comes nearer if the log is trimmed.
    let end = this.#total;
    // A full log may roll as fast as it is read, and then the end is never reached.
    let maxRecordsLeft = this.#total;
    let readsWithoutProgress = 0;

    while (maxRecordsLeft > 0) {
      this.stop?.throwIfAborted();
      const page = await this.#readAroundBookmark();
      const unread = this.#moveBookmark(page);
      if (unread.length > 0) yield unread;

      end = Math.min(end, page.total);
      if (this.#state === "following" && this.#bookmark.position >= end) return;
      maxRecordsLeft -= unread.length;
      readsWithoutProgress = unread.length > 0 ? 0 : readsWithoutProgress + 1;
      if (readsWithoutProgress > maxReadsWithoutProgress) {
        throw new ArrayError("bad-reply", "The array does not give the audit records that it counts. Try again.");
      }
    }
  }

  async #readAroundBookmark(): Promise<Page> {
    const total = this.#total;
    const position = Math.min(this.#bookmark.position, total);
    const start = Math.max(0, position - this.#bookmark.lastRecords.length - overlapWhile[this.#state]);
    const page = await readPage(this.array, { start, end: Math.min(total, position + pageSize), total });
    this.#total = page.total;
    this.guessedOrder ||= !page.isOrderKnown;
    return page;
  }

  /** Moves the bookmark as far as a page allows, and gives the records that it passed. */
  #moveBookmark(page: Page): AuditRecord[] {
    const alreadyRead = findBookmark(this.#bookmark, page);
    if (alreadyRead === undefined && page.start > 0) {
      this.#searchBefore(page);
      return [];
    }
    // The page begins with the oldest record. If the bookmark is not in it, it is gone, and all that is left is unread.
    this.overtaken ||= alreadyRead === undefined;
    this.#state = "following";
    this.#bookmark = bookmarkAfter(page);
    return page.records.slice(alreadyRead ?? 0);
  }

  /** At least the first of the bookmark's records lies before this page. */
  #searchBefore(page: Page): void {
    const { lastRecords, position } = this.#bookmark;
    if (lastRecords.length === 0) return;
    this.#state = "searching";
    this.#bookmark = { lastRecords, position: Math.min(position, page.start + lastRecords.length - 1) };
  }
}
