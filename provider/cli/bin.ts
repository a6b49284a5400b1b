#!/usr/bin/env node
// Runs the command on the real process.
import { closeSync, fstatSync, fsyncSync, readlinkSync, writeFileSync } from "node:fs";
import { isatty } from "node:tty";
import type { Output } from "../formats/io.js";
import { oneLine } from "../report/escape.js";
import { main } from "./main.js";
import { tell } from "./terminal.js";

/** Output that is cut makes the exit code 1. The error is not thrown, so that the run still logs out. */
function watchOutput(stream: Output & { fd: number }): void {
  const isFile = fstatSync(stream.fd).isFile();
  let failure: Error | undefined;
  const fail = (error: NodeJS.ErrnoException): void => {
    // A reader that has seen enough, such as `head`, must not end a run half-way.
    if (error.code === "EPIPE" || failure) return;
    failure = error;
    if (stream !== process.stdout) return;
    const advice = isFile ? ` ${nameOfOutputFile()} is incomplete, so do not use it. Check the disk.` : "";
    tell({ level: "error", text: `The output could not be written (${error.code}).${advice}` });
  };
  stream.on("error", fail);

  if (isFile) {
    // Node's own stream for a file ignores that a write took only a part, as it does when the disk fills.
    stream._write = (chunk: Buffer, _encoding, done) => {
      try {
        if (!failure) writeFileSync(stream.fd, chunk);
      } catch (error) {
        fail(error as Error);
      }
      done(failure);
    };
  }

  process.once("exit", () => {
    try {
      // Some file systems, such as NFS, tell only now that they are full. Others have no way to flush.
      if (isFile && stream === process.stdout) fsyncSync(stream.fd);
    } catch (error) {
      if (/^(ENOSPC|EDQUOT|EFBIG|EIO)$/.test(String((error as NodeJS.ErrnoException).code))) fail(error as Error);
    }
    if (failure) process.exitCode = 1;
  });
}

/** Only Linux tells which file the shell has opened. */
function nameOfOutputFile(): string {
  try {
    return oneLine(readlinkSync("/proc/self/fd/1"));
  } catch {
    return "The file that takes standard output";
  }
}

/** As it exits, Node restores the terminal's settings, and aborts if the terminal has gone. It skips what is closed. */
function closeLostTerminalAtExit(): void {
  const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
  process.once("exit", () => {
    for (const descriptor of terminals) if (!isatty(descriptor)) closeSync(descriptor);
  });
}

watchOutput(process.stdout);
watchOutput(process.stderr);
closeLostTerminalAtExit();
void main(process.argv.slice(2), process).then((exitCode) => (process.exitCode = exitCode));
