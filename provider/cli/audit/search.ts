import { setMaxListeners } from "node:events";
import { searchLog } from "../../audit/search.js";
import { auditLayouts } from "../../report/audit.js";
import { counted } from "../../report/words.js";
import { loadArrays } from "../document.js";
import { onEachArray } from "../fleet.js";
import { say, tell } from "../terminal.js";
import { ExportFile } from "../export-file.js";
import { filterOf, formatOf, type SearchFlags } from "./flags.js";

/** `audit list` and `audit export`, which differ only in their formats and in `--out`. */
export async function runSearch(flags: SearchFlags): Promise<void> {
  const filter = filterOf(flags);
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const layout = auditLayouts[formatOf(flags)](arrays.map(({ name }) => name));
  const file = flags.out === undefined ? undefined : await ExportFile.create(flags.out);
  let count = 0;
  let readerLeft = false;
  let failed = true;
  const write = async (text: string, stop?: AbortSignal): Promise<void> => {
    if (file) await file.write(text);
    else if (!readerLeft && !(await writeToReader(text, stop))) readerLeft = true;
  };

  try {
    await write(layout.head);
    const outcomes = await onEachArray(
      arrays,
      flags,
      async (array, { name }, stop) => {
        if (readerLeft) return;
        const warn = (text: string): void => tell({ level: "warning", text: `${name}: ${text}` });
        for await (const entries of searchLog(array, name, filter, { stop, warn })) {
          await write(entries.map((entry) => layout.entry(entry)).join(""), stop);
          count += entries.length;
          if (readerLeft) return;
        }
      },
      file && "Exporting",
    );
    const failures = outcomes.flatMap(({ name, error }) => (error ? [{ array: name, ...error }] : []));
    await write(layout.tail?.(failures) ?? "");
    await file?.secure();
    failed = failures.length > 0;
  } finally {
    await file?.close({ discard: failed && count === 0 });
  }

  if (readerLeft || (failed && count === 0)) return;
  const records = `${counted(count, "record")}${file ? ` in ${flags.out}` : ""}`;
  say(failed ? `${records}, which is not all: see the errors above.` : `${records}.`);
}

/** Waits until the reader has taken the text, so that a slow one slows the reading. False if it has gone, as `head` does. */
function writeToReader(text: string, stop?: AbortSignal): Promise<boolean> {
  return new Promise((resolve) => {
    // A reader that has stalled must not keep an interrupted run from logging out.
    const giveUp = (): void => resolve(true);
    if (text === "" || stop?.aborted) giveUp();
    if (stop) setMaxListeners(0, stop);
    stop?.addEventListener("abort", giveUp);
    process.stdout.write(text, (error) => {
      stop?.removeEventListener("abort", giveUp);
      resolve(!error);
    });
  });
}
