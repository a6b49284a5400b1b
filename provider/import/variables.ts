// An imported document refers to environment variables for its secrets: for those that an array never tells, and for
// those that the document had in plain text.
import { isAlias, isPair, isScalar, isSeq, Scalar, visit, type Document, type Node } from "yaml";
import { isSecretContent, type JsonSchema } from "../../schema/json-schema.js";
import { schemas } from "../config/validators.js";
import { normaliseDn } from "../formats/dn.js";
import { holdsCredentials } from "../formats/secrets.js";
import { isMap, isSameValue, keysOf, mapFrom } from "../formats/properties.js";
import { createNode } from "./yaml-nodes.js";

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
  return isMap(value) && typeof value.env === "string" && Array.isArray(value.owner);
}

export function replaceUnread(value: unknown, replacement: (secret: UnreadSecret) => unknown): unknown {
  if (isUnread(value)) return replacement(value);
  if (Array.isArray(value)) return value.map((item) => replaceUnread(item, replacement));
  return isMap(value) ? mapFrom(keysOf(value), (key) => replaceUnread(value[key], replacement)) : value;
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

  /** No new variable is named like a word of the document, which may be one in use. Case is ignored, as on Windows. */
  constructor(documentText: string) {
    this.#takenNames = new Set(documentText.toUpperCase().match(/\w+/g));
  }

  /** The document already has a reference for this secret, which other arrays can share. */
  noteDeclared(secret: UnreadSecret, reference: unknown): void {
    const known = this.#declaredReferences.get(ownerKey(secret)) ?? [];
    if (!known.some((other) => isSameValue(other, reference)))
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

/** Replacing anything shorter would garble comments, and show the secret by where the gaps are. */
const minLengthInComments = 6;

/**
 * Turns each secret in plain text into an `{ env }` reference, and tells whether there was any. It goes by the key's
 * name and not by its place, so that it also finds a secret under `x-…`, or one that a later key overrides.
 */
export function replacePlainSecrets(document: Document, variables: Variables): boolean {
  const { references, secrets } = findPlainSecrets(document, variables);
  const hideIn = createCommentCleaner(secrets);
  hideIn(document);
  visit(document, {
    Node(_key, node) {
      hideIn(node);
      if (!references.has(node)) return undefined;
      const { anchor, comment, commentBefore } = node;
      return Object.assign(createNode(references.get(node)), { anchor, comment, commentBefore });
    },
  });
  return secrets.size > 0;
}

/** Each node that holds a secret, with the reference that takes its place, and the secrets themselves. */
function findPlainSecrets(
  document: Document,
  variables: Variables,
): { references: Map<Node, object>; secrets: Set<string> } {
  const secretKeys = new Set(listSecretKeys(schemas.document));
  const references = new Map<Node, { env: string }>();
  const secrets = new Set<string>();
  visit(document, {
    Pair(_key, { key, value }, ancestors) {
      if (!isScalar(key) || !secretKeys.has(String(key.value))) return;
      const path = [...ancestors.filter(isPair).map((pair) => String(pair.key)), String(key.value)];
      const resolve = (node: unknown): unknown => (isAlias(node) ? node.resolve(document) : node);
      const given = resolve(value);
      for (const node of isSeq(given) ? given.items.map(resolve) : [given]) {
        if (!isScalar(node) || isEmptyOrNull(node)) continue;
        if (key.value === "proxy" && !holdsCredentials(String(node.value))) continue;
        secrets.add(String(node.value));
        references.set(node, variables.forPlain(String(node.value), variableNameFor(path), path.join(".")));
      }
    },
  });
  return { references, secrets };
}

/** Returns a function that hides the secrets in a node's comments. The longest goes first, since it may contain another. */
function createCommentCleaner(secrets: Set<string>): (holder: Pick<Node, "comment" | "commentBefore">) => void {
  const hidden = [...secrets].filter(({ length }) => length >= minLengthInComments).sort((a, b) => b.length - a.length);
  return (holder) => {
    for (const place of ["comment", "commentBefore"] as const) {
      holder[place] &&= hidden.reduce((text, secret) => text.replaceAll(secret, "[hidden]"), holder[place]);
    }
  };
}

/** The empty password of a new array is no secret, and `null` takes an entry out. */
function isEmptyOrNull({ value, type }: Scalar): boolean {
  return value === "" || (type === Scalar.PLAIN && /^(~|null|Null|NULL)$/.test(String(value)));
}

/** The words that a variable is named after, such as `array password` for `auth` and `bind password` for `bind`. */
function variableNameFor(path: string[]): string {
  const [key, parent = "auth"] = path.toReversed();
  return `${/^(auth|x-.*|<<)$/.test(parent) ? "array" : parent} ${key}`;
}

function listSecretKeys({ properties = {}, additionalProperties, items }: JsonSchema): string[] {
  const below = [...Object.values(properties), additionalProperties, items].filter((each) => typeof each === "object");
  const own = Object.keys(properties).filter((key) => isSecretContent(properties[key]?.["x-content"]));
  return [...own, ...below.flatMap(listSecretKeys)];
}
