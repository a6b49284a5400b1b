/** A run that cannot go on. Its message is printed, and the exit code is 1. */
export class CommandError extends Error {
  override readonly name = "CommandError";
}
