import { currentIo, withIo } from "../formats/io.js";
import { say } from "./terminal.js";

/** npm and npx pass a Ctrl-C on although the terminal has sent it too, so one key press can arrive twice. */
const sameKeyPressMs = 500;

/** Aborts at the first Ctrl-C or SIGTERM, so that the run can end cleanly. A later one ends the process at once. */
export function onInterrupt(notice?: string): AbortSignal {
  const interrupt = new AbortController();
  const io = currentIo();
  let firstAt = 0;
  const handle = (): void => {
    if (interrupt.signal.aborted) {
      if (Date.now() - firstAt > sameKeyPressMs) io.exit(1);
      return;
    }
    firstAt = Date.now();
    if (notice) withIo(io, () => say(notice));
    interrupt.abort();
  };
  io.on("SIGINT", handle);
  io.on("SIGTERM", handle);
  return interrupt.signal;
}
