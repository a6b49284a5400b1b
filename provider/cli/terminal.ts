// Results go to standard output. Progress, advice, warnings, errors and questions go to standard error.
// Both may be the log of a CI job, so all text passes `defuseWorkflowCommands` on its way out.
import { setMaxListeners } from "node:events";
import { fstatSync } from "node:fs";
import picocolors from "picocolors";
import { currentIo, withIo, type Output } from "../formats/io.js";
import { defuseWorkflowCommands } from "../formats/workflow-commands.js";
import { indented } from "../report/escape.js";
import type { Message } from "../report/messages.js";
import { CommandError } from "./errors.js";

const clearLine = "\r\x1b[K";
const barWidth = 24;

const streamsWithBar = new WeakSet<Output>();

export function hasColour(stream: Output): boolean {
  return isTerminal(stream) && !currentIo().env.NO_COLOR;
}

/** Prints a result on standard output. The text is already escaped for its format. */
export function print(text: string): void {
  clearBar();
  currentIo().stdout.write(defuseWorkflowCommands(text));
}

/**
 * Prints a part of a long result, and waits until the reader has taken it, so that text does not pile up in memory. Returns
 * false if the reader has gone, as `head` does.
 */
export function printAndWait(
  text: string,
  { stop, format }: { stop?: AbortSignal; format?: string } = {},
): Promise<boolean> {
  const { stdout } = currentIo();
  // CSV has no escape that reads back as the same text, so it stays exact in a file, which no runner reads.
  const isExact = format === "csv" && stdout.fd !== undefined && fstatSync(stdout.fd).isFile();
  return new Promise((resolve) => {
    // A reader that has stalled must not keep an interrupted run from logging out.
    const giveUp = (): void => resolve(true);
    if (text === "" || stop?.aborted) giveUp();
    if (stop) setMaxListeners(0, stop);
    stop?.addEventListener("abort", giveUp);
    stdout.write(isExact ? text : defuseWorkflowCommands(text), (error) => {
      stop?.removeEventListener("abort", giveUp);
      resolve(!error);
    });
  });
}

/** Prints a long result, until it ends or the reader has gone. */
export async function printPieces(pieces: Iterable<string>, format: string): Promise<void> {
  for (const piece of pieces) if (!(await printAndWait(piece, { format }))) return;
}

/** Prints progress or advice on standard error. */
export function say(text: string): void {
  clearBar();
  currentIo().stderr.write(defuseWorkflowCommands(`${indented(text)}\n`));
}

/** Prints a warning or an error on standard error. */
export function tell({ level, text }: Message): void {
  const paint = picocolors.createColors(hasColour(currentIo().stderr));
  clearBar();
  const label = (level === "warning" ? paint.yellow : paint.red)(`${level}:`);
  currentIo().stderr.write(defuseWorkflowCommands(`${label} ${indented(text)}\n`));
}

/** Shows a bar on a terminal. Call the result as each array is finished; the bar goes away after the last. */
export function progressBar(label: string, total: number): () => void {
  const { stderr } = currentIo();
  let done = 0;
  const draw = (): void => {
    if (done >= total) return clearBar();
    if (!isTerminal(stderr)) return;
    const filled = Math.floor((done / total) * barWidth);
    stderr.write(`${clearLine}${label} ${"█".repeat(filled)}${"░".repeat(barWidth - filled)} ${done}/${total}`);
    streamsWithBar.add(stderr);
  };
  draw();
  return () => {
    done++;
    draw();
  };
}

/** Throws unless the answer is "yes". The end of input, Ctrl-C, a lost terminal and `stop` decline. */
export async function confirm(
  question: string,
  { stop, verb = "changed" }: { stop?: AbortSignal; verb?: string } = {},
): Promise<void> {
  const { createInterface } = await import("node:readline");
  const prompt = createInterface({ input: currentIo().stdin, output: currentIo().stderr, signal: stop });
  const answer = await new Promise<string>((resolve) => {
    prompt.on("error", () => resolve(""));
    prompt.once("close", () => resolve("")).question(`${question} Type yes to go ahead: `, resolve);
  });
  prompt.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new CommandError(`Declined. Nothing was ${verb}.`);
}

function clearBar(): void {
  const { stderr } = currentIo();
  if (streamsWithBar.delete(stderr)) stderr.write(clearLine);
}

function isTerminal(stream: Output): boolean {
  return Boolean(stream.isTTY) && currentIo().env.TERM !== "dumb";
}

/** npm and npx pass a Ctrl-C on although the terminal has sent it too, so one key press can arrive twice. */
const sameKeyPressMs = 500;

/** Aborts at the first Ctrl-C, SIGTERM or SIGHUP, so that the run can end cleanly. A later Ctrl-C or SIGTERM ends it at once. */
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
  // A terminal that closes can send this twice, through the shell and by itself.
  io.on("SIGHUP", () => {
    if (!interrupt.signal.aborted) handle();
  });
  return interrupt.signal;
}
