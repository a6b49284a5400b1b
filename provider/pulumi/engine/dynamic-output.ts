// The engine shows whatever a provider prints twice: line by line as it comes, and once more at the end of the run.
// So a dynamic provider avoids printing, and sends its messages and errors to the engine instead.
import { withoutRepeats } from "../lifecycle/messages.js";
import type { WithLog } from "./engine-log.js";

/** Sends a dynamic provider's messages to the engine, or prints them if there is none. */
export function dynamicProviderLog(engineAddress: string | undefined): WithLog {
  const print = withoutRepeats(
    (level, text) => console.error(level === "warning" ? `warning: ${text}` : text),
    new Set(),
  );
  if (engineAddress === undefined) return (_urn, action) => action(print);
  const loading = import("./engine-log.js").then(({ engineLog }) => engineLog(engineAddress));
  return async (urn, action) => (await loading)(urn, action);
}

const mutedLines = new Set<unknown>();

/** The SDK prints each error with its stack, and then hands it to the engine, which prints it too. This mutes the SDK's copy. */
export function muteRepeatOf(error: Error): void {
  error.stack = "";
  if (mutedLines.size === 0) {
    const print = console.error.bind(console);
    console.error = (...parts: unknown[]): void => {
      if (!mutedLines.has(parts[0])) print(...parts);
    };
  }
  mutedLines.add(`${String(error)}: `);
}
