/** Input that we refuse. The message names the cause and the fix; the caller adds the place. */
export class InputError extends Error {
  override readonly name = "InputError";
  readonly code = "INPUT";
}
