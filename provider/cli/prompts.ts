// The questions of `init`. They go to standard error, like all else that is not a result.
import { currentIo, type Io, type Output } from "../formats/io.js";
import { CommandError } from "./errors.js";

export function canAsk(): boolean {
  const { stdin, stderr } = currentIo();
  return Boolean(stdin.isTTY && stderr.isTTY);
}

/** A bare Enter means no. */
export async function askYesOrNo(message: string): Promise<boolean> {
  const { default: confirm } = await import("@inquirer/confirm");
  return answerOf(confirm({ message, default: false }, streams()));
}

/** Shows nothing of what is typed, not even its length. */
export async function askPassword(message: string): Promise<string> {
  const { default: password } = await import("@inquirer/password");
  return answerOf(password({ message, mask: false, toggleMask: false }, streams()));
}

function streams(): { input: Io["stdin"]; output: Output } {
  return { input: currentIo().stdin, output: currentIo().stderr };
}

/** The library rejects with this name at Ctrl-C and at the end of input. */
async function answerOf<T>(prompt: Promise<T>): Promise<T> {
  try {
    return await prompt;
  } catch (error) {
    if (!(error instanceof Error) || error.name !== "ExitPromptError") throw error;
    throw new CommandError("Stopped. Nothing was written.");
  }
}
