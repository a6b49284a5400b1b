// The questions of `init`. They go to standard error, like all else that is not a result.
import { CommandError } from "./errors.js";

const streams = { input: process.stdin, output: process.stderr };

export function canAsk(): boolean {
  return Boolean(streams.input.isTTY && streams.output.isTTY);
}

/** A bare Enter means no. */
export async function askYesOrNo(message: string): Promise<boolean> {
  const { default: confirm } = await import("@inquirer/confirm");
  return answerOf(confirm({ message, default: false }, streams));
}

/** Shows nothing of what is typed, not even its length. */
export async function askPassword(message: string): Promise<string> {
  const { default: password } = await import("@inquirer/password");
  return answerOf(password({ message, mask: false, toggleMask: false }, streams));
}

/** The library rejects with this name at Ctrl-C and at the end of input. */
async function answerOf<T>(prompt: Promise<T>): Promise<T> {
  try {
    return await prompt;
  } catch (error) {
    if (!(error instanceof Error) || error.name !== "ExitPromptError") throw error;
    throw new CommandError("Stopped. No password was sent, and nothing was written.");
  }
}
