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
