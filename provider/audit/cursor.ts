import { countRecords, pageSize, readPage, type AuditRecord, type Page } from "../api/audit-log.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { bookmarkAfter, findBookmark, startOfLog, type Bookmark } from "./bookmark.js";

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
