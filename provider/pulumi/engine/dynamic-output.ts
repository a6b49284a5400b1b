// The engine shows what a provider prints line by line as it comes, and once more at the end. These keep that from happening.
import { once } from "../lifecycle/messages.js";
import type { WithLog } from "./engine-log.js";

/** Sends a dynamic provider's messages to the engine, or prints them if there is none. */
export function dynamicProviderLog(engineAddress: string | undefined): WithLog {
  const print = once((level, text) => console.error(level === "warning" ? `warning: ${text}` : text), new Set());
  if (engineAddress === undefined) return (_urn, action) => action(print);
  const loading = import("./engine-log.js").then(({ engineLog }) => engineLog(engineAddress));
  return async (urn, action) => (await loading)(urn, action);
}

const repeats = new Set<unknown>();

/** The SDK prints each error with its stack, and then hands it to the engine, which prints it too. This drops the first. */
export function muteRepeatOf(error: Error): void {
  error.stack = "";
  if (repeats.size === 0) {
    const print = console.error.bind(console);
    console.error = (...parts: unknown[]): void => {
      if (!repeats.has(parts[0])) print(...parts);
    };
  }
  repeats.add(`${String(error)}: `);
}
