/** A request that the array turns down. The message reaches the client only where the status carries a body. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly invalidFields: string[] = [],
  ) {
    super(message);
  }
}

/** Not `instanceof Error`, which is false for Node's own errors inside a test runner's sandbox. */
export function messageOf(error: unknown): string {
  return typeof error === "object" && error !== null && "message" in error ? String(error.message) : String(error);
}

export function hasCode(error: unknown, code: string): boolean {
  return typeof error === "object" && error !== null && "code" in error && error.code === code;
}
