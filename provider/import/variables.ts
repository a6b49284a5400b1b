import { normaliseDn } from "../formats/dn.js";
import { fieldsFrom, isFields, keysOf, same } from "./layers.js";

/** Stands in an array's settings for a secret that cannot be read, until the whole fleet is known. */
export interface UnreadSecret {
  env: string;
  owner: string[];
}

export function unreadSecret(name: string, owner: string[]): UnreadSecret {
  return { env: name, owner };
}

export function isUnread(value: unknown): value is UnreadSecret {
  return isFields(value) && typeof value.env === "string" && Array.isArray(value.owner);
}

export function replaceUnread(value: unknown, replacement: (secret: UnreadSecret) => unknown): unknown {
  if (isUnread(value)) return replacement(value);
  if (Array.isArray(value)) return value.map((item) => replaceUnread(item, replacement));
  return isFields(value) ? fieldsFrom(keysOf(value), (key) => replaceUnread(value[key], replacement)) : value;
}

export interface Variable {
  name: string;
  /** What to set it to. */
  holds: string;
  /** The places or arrays that use it. */
  users: string[];
}

/** Gives each secret one environment variable, which no other secret has. */
export class Variables {
  readonly #made = new Map<string, Variable>();
  /** The different references that the document has for each secret. */
  readonly #known = new Map<string, unknown[]>();
  readonly #taken: Set<string>;

  /** Any word of the document may be a variable in use. Windows ignores the case of their names. */
  constructor(documentText: string) {
    this.#taken = new Set(documentText.toUpperCase().match(/\w+/g));
  }

  /** The document already has a reference for this secret, which other arrays can share. */
  learn(secret: UnreadSecret, reference: unknown): void {
    const known = this.#known.get(identityOf(secret)) ?? [];
    if (!known.some((other) => same(other, reference))) this.#known.set(identityOf(secret), [...known, reference]);
  }

  forUnread(secret: UnreadSecret, array: string): unknown {
    const identity = identityOf(secret);
    const holds = `the password of ${secret.owner.toReversed().join(" at ")}`;
    const known = this.#known.get(identity) ?? [];
    // Between two references for one account, nothing tells which this array holds.
    return known.length === 1 ? known[0] : this.#reference(identity, secret.env, holds, array);
  }

  forPlain(text: string, name: string, place: string): { env: string } {
    return this.#reference(`plain ${text}`, name, "the secret that was in plain text", place);
  }

  list(): Variable[] {
    return [...this.#made.values()];
  }

  #reference(identity: string, wish: string, holds: string, user: string): { env: string } {
    const variable = this.#made.get(identity) ?? { name: this.#freeName(wish), holds, users: [] };
    this.#made.set(identity, variable);
    if (!variable.users.includes(user)) variable.users.push(user);
    return { env: variable.name };
  }

  #freeName(wish: string): string {
    const words = wish.replace(/([a-z])([A-Z])/g, "$1 $2").match(/[a-z0-9]+/gi) ?? [];
    const stem = words.join("_").toUpperCase().replace(/^\d/, "_$&");
    let name = stem;
    for (let count = 2; this.#taken.has(name); count++) name = `${stem}_${count}`;
    this.#taken.add(name);
    return name;
  }
}

function identityOf({ owner }: UnreadSecret): string {
  return JSON.stringify(owner.map((part) => normaliseDn(part).toLowerCase()));
}
