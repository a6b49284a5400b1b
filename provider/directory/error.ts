export type DirectoryStep = "connect" | "handshake" | "bind" | "search";

/** A directory could not be asked. The message names the server, the cause and the fix, and holds no secret. */
export class DirectoryError extends Error {
  override readonly name = "DirectoryError";
  readonly code = "DIRECTORY";

  constructor(
    readonly step: DirectoryStep,
    message: string,
  ) {
    super(message);
  }
}

/** The LDAP result code, or Node's code for a network fault. */
export function codeOf(error: unknown): unknown {
  return typeof error === "object" && error !== null && "code" in error ? error.code : undefined;
}

/** What the other side said, on one line that is safe to print. */
export function describeCause(error: unknown, secret?: string): string {
  const message = typeof error === "object" && error !== null && "message" in error ? String(error.message) : "";
  // Node reports a refusal by several addresses of one host with a code and no message.
  const text = message || String(codeOf(error));
  const hidden = secret ? text.replaceAll(secret, "[hidden]") : text;
  return hidden
    .replace(/\p{C}+/gu, " ")
    .trim()
    .slice(0, 300);
}
