const hidden = "[hidden]";
const secretKey = /password$|token$/i;

/** A request body for the log, without its secrets. */
export function describeBody(body: unknown): string {
  return JSON.stringify(body, (key, value: unknown) => (secretKey.test(key) ? hidden : value));
}

export function secretsIn(body: unknown): string[] {
  if (typeof body !== "object" || body === null) return [];
  return Object.entries(body).flatMap(([key, value]: [string, unknown]) =>
    typeof value === "string" && secretKey.test(key) ? [value] : secretsIn(value),
  );
}

/** An array's own words may repeat what it was sent. */
export function redact(text: string, secrets: string[]): string {
  return secrets
    .filter((secret) => secret !== "")
    .flatMap((secret) => [JSON.stringify(secret).slice(1, -1), secret])
    .sort((a, b) => b.length - a.length)
    .reduce((result, secret) => result.replaceAll(secret, hidden), text);
}
