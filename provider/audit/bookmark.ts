// Audit records have no ids, and their positions fall whenever old ones go. So a place in the log is known by its content.
import { contentOf, type Page } from "../api/audit-log.js";

const minRecordsRemembered = 10;

/** The place up to which a log has been read. */
export interface Bookmark {
  /** The last few records that were read, as text, oldest first. It is empty at the start of the log. */
  lastRecords: string[];
  /** The highest position that the first unread record can have by now. */
  position: number;
}

export const startOfLog: Bookmark = { lastRecords: [], position: 0 };

/** Records of one second can be alike in every field, so a bookmark reaches back to a record of another time. */
export function bookmarkAfter({ records, start }: Page): Bookmark {
  const lastTime = records.at(-1)?.time.getTime();
  const lastOfAnotherTime = records.findLastIndex(({ time }) => time.getTime() !== lastTime);
  const firstRemembered = Math.max(0, Math.min(lastOfAnotherTime, records.length - minRecordsRemembered));
  return { lastRecords: records.slice(firstRemembered).map(contentOf), position: start + records.length };
}

/** How many of a page's records have been read already, or undefined if the bookmark is not in the page. */
export function findBookmark({ lastRecords, position }: Bookmark, page: Page): number | undefined {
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
