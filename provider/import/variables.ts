// An array never tells its secrets, so an imported document refers to environment variables for them.
import { normaliseDn } from "../formats/dn.js";
import { fieldsFrom, isFields, keysOf, same } from "./fields.js";

/** Takes the place of a secret in an array's settings until all arrays are read and it can be given a reference. */
export interface UnreadSecret {
  /** The name that its variable should get, if that is free. */
  env: string;
  /** Whose secret it is, such as a server's URL and a bind account. Secrets with the same owner are the same secret. */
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
  /** The new variables, by the identity of their secrets. */
  readonly #created = new Map<string, Variable>();
  /** The different references that the document has for each secret. */
  readonly #declaredReferences = new Map<string, unknown[]>();
  readonly #takenNames: Set<string>;

  /** Any word of the document may be a variable in use. Windows ignores the case of their names. */
  constructor(documentText: string) {
    this.#takenNames = new Set(documentText.toUpperCase().match(/\w+/g));
  }

  /** The document already has a reference for this secret, which other arrays can share. */
  noteDeclared(secret: UnreadSecret, reference: unknown): void {
    const known = this.#declaredReferences.get(ownerKey(secret)) ?? [];
    if (!known.some((other) => same(other, reference)))
      this.#declaredReferences.set(ownerKey(secret), [...known, reference]);
  }

  /** The reference for a secret of an array: the one that the document has for its owner, or else a new variable. */
  forUnread(secret: UnreadSecret, array: string): unknown {
    const identity = ownerKey(secret);
    const holds = `the password of ${secret.owner.toReversed().join(" at ")}`;
    const known = this.#declaredReferences.get(identity) ?? [];
    // If the document has two references for one account, nothing tells which of them this array holds.
    return known.length === 1 ? known[0] : this.#reference(identity, secret.env, holds, array);
  }

  /** The reference for a secret that the document had in plain text. Equal texts share a variable. */
  forPlain(text: string, name: string, place: string): { env: string } {
    return this.#reference(`plain ${text}`, name, "the secret that was in plain text", place);
  }

  list(): Variable[] {
    return [...this.#created.values()];
  }

  #reference(identity: string, preferredName: string, holds: string, user: string): { env: string } {
    const variable = this.#created.get(identity) ?? { name: this.#freeName(preferredName), holds, users: [] };
    this.#created.set(identity, variable);
    if (!variable.users.includes(user)) variable.users.push(user);
    return { env: variable.name };
  }

  #freeName(preferredName: string): string {
    const words = preferredName.replace(/([a-z])([A-Z])/g, "$1 $2").match(/[a-z0-9]+/gi) ?? [];
    const stem = words.join("_").toUpperCase().replace(/^\d/, "_$&");
    let name = stem;
    for (let count = 2; this.#takenNames.has(name); count++) name = `${stem}_${count}`;
    this.#takenNames.add(name);
    return name;
  }
}

function ownerKey({ owner }: UnreadSecret): string {
  return JSON.stringify(owner.map((part) => normaliseDn(part).toLowerCase()));
}
