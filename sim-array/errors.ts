// Reads what was thrown, which may be anything.

/** This avoids `instanceof Error`, which is false for Node's own errors inside a test runner's sandbox. */
export function messageOf(error: unknown): string {
  return typeof error === "object" && error !== null && "message" in error ? String(error.message) : String(error);
}

export function hasCode(error: unknown, code: string): boolean {
  return typeof error === "object" && error !== null && "code" in error && error.code === code;
}
