import { ArrayError } from "./errors.js";

/** A reply's JSON, narrowed field by field, so that a reply of another shape is an error and never an empty setting. */
export class Json {
  constructor(
    readonly value: unknown,
    private readonly place: string,
  ) {}

  static parse(text: string, place: string): Json {
    try {
      return new Json(text.trim() === "" ? null : JSON.parse(text), place);
    } catch {
      throw badReply(place, "JSON");
    }
  }

  /** A field that may be missing or null. */
  find(name: string): Json | undefined {
    if (typeof this.value !== "object" || this.value === null || Array.isArray(this.value)) {
      throw badReply(this.place, "an object");
    }
    const value: unknown = Reflect.get(this.value, name);
    return value === undefined || value === null ? undefined : new Json(value, `${this.place}, field ${name}`);
  }

  get(name: string): Json {
    const field = this.find(name);
    if (!field) throw badReply(this.place, `a field ${name}`);
    return field;
  }

  list(): Json[] {
    if (!Array.isArray(this.value)) throw badReply(this.place, "a list");
    return this.value.map((item) => new Json(item, this.place));
  }

  texts(): string[] {
    return this.list().map((item) => item.text());
  }

  text(): string {
    if (typeof this.value !== "string" && typeof this.value !== "number") throw badReply(this.place, "text");
    return String(this.value);
  }

  /** The API sends 64-bit numbers as text. */
  number(): number {
    const number = typeof this.value === "string" && this.value !== "" ? Number(this.value) : this.value;
    if (typeof number !== "number" || Number.isNaN(number)) throw badReply(this.place, "a number");
    return number;
  }

  boolean(): boolean {
    if (typeof this.value !== "boolean") throw badReply(this.place, "true or false");
    return this.value;
  }
}

function badReply(place: string, expected: string): ArrayError {
  const advice = "Check that the address is a SANtricity controller's.";
  return new ArrayError("bad-reply", `Expected ${expected} in the reply to ${place}. ${advice}`);
}

// How large a reply may be. Its bytes alone do not say what it costs: parsed, each `{},` takes twenty times its size.

export interface ReplyLimits {
  bytes: number;
  /** JSON objects and lists. */
  containers: number;
  /** The fields and items in them. */
  values: number;
}

const megabyte = 1024 * 1024;

/** Many arrays are read at once, and their replies are kept, so this leaves room for little more than real settings. */
export const usualLimits: ReplyLimits = { bytes: 4 * megabyte, containers: 50_000, values: 250_000 };

/** A full audit log has 50,000 records of about 20 fields, and may have to be read in one reply. */
export const auditRecordLimits: ReplyLimits = { bytes: 32 * megabyte, containers: 110_000, values: 1_500_000 };

const maxDepth = 64;
/** A shorter reply can do no harm, and may be no JSON at all, as a banner or a certificate is not. */
const harmlessBytes = 16 * 1024;

const [quote, backslash, comma, openList, closeList, openObject, closeObject] = Buffer.from('"\\,[]{}');

/** The error for a reply that would take too much memory to parse. Any other flaw is left for the parser to find. */
export function checkStructure(body: Uint8Array, limits: ReplyLimits): ArrayError | undefined {
  if (body.length <= harmlessBytes) return undefined;
  let [containers, values, depth] = [0, 0, 0];
  let isInText = false;
  for (let at = 0; at < body.length; at++) {
    const byte = body[at];
    if (byte === quote) isInText = !isInText;
    else if (isInText) at += byte === backslash ? 1 : 0;
    else if (byte === closeList || byte === closeObject) depth--;
    else if (byte === comma && ++values > limits.values) return overLimit(`has more than ${limits.values} values`);
    else if (byte === openList || byte === openObject) {
      if (++containers > limits.containers) return overLimit(`has more than ${limits.containers} objects and lists`);
      if (++depth > maxDepth) return overLimit(`is nested more than ${maxDepth} levels deep`);
    }
  }
  return undefined;
}

export function replyTooLarge(): ArrayError {
  const [forRecords, usual] = [auditRecordLimits.bytes / megabyte, usualLimits.bytes / megabyte];
  return overLimit(`is larger than the limit of ${forRecords} MB for audit records, or ${usual} MB for anything else`);
}

function overLimit(what: string): ArrayError {
  return new ArrayError("bad-reply", `A reply ${what}. Check that the address is a SANtricity controller's.`);
}
