#!/usr/bin/env node
// Runs the command on the real process.
import { main } from "./main.js";
import { tell } from "./terminal.js";

/** A reader that has seen enough, such as `head`, must not end a run half-way. */
function handleOutputErrors(): void {
  for (const stream of [process.stdout, process.stderr]) {
    let failed = false;
    stream.on("error", (error: NodeJS.ErrnoException) => {
      if (error.code === "EPIPE" || failed) return;
      failed = true;
      // The error is not thrown, so that the run still logs out. Nothing that it finds later may make it a success.
      process.once("exit", () => (process.exitCode = 1));
      if (stream === process.stdout) tell({ level: "error", text: `The output could not be written (${error.code}).` });
    });
  }
}

handleOutputErrors();
void main(process.argv.slice(2), process).then((exitCode) => (process.exitCode = exitCode));
