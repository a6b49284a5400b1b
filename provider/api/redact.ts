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

/** Eight characters of base64 are too many to be in a key by chance. */
const telltaleLength = 8;

/** Hides a private key that an array repeats, even if it repeats only a part, or breaks the lines differently. */
export function redactPrivateKey(keyPem: string, text: string): string {
  const base64 = keyPem.replace(/-----[^-]+-----|\s/g, "");
  const isFromKey = (word: string): boolean =>
    Array.from({ length: word.length - telltaleLength + 1 }, (_, at) => word.slice(at, at + telltaleLength)).some(
      (part) => base64.includes(part),
    );
  return text
    .replace(/-----(?:BEGIN|END) [A-Z ]*PRIVATE KEY-----/g, hidden)
    .replace(/[A-Za-z0-9+/=]+/g, (word) => (isFromKey(word) ? hidden : word));
}
