/** `init` cannot go on, and has written nothing. The message gives the cause and the next step. */
export class InitError extends Error {
  override readonly name = "InitError";
}
