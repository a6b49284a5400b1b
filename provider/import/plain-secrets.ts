import { isAlias, isPair, isScalar, isSeq, Scalar, visit, type Document, type Node } from "yaml";
import type { JsonSchema } from "../../schema/json-schema.js";
import { schemas } from "../config/validators.js";
import { holdsCredentials } from "../formats/secrets.js";
import type { Variables } from "./variables.js";
import { createNode } from "./yaml-nodes.js";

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

interface PlainSecrets {
  /** Each node that holds a secret, and the reference that takes its place. */
  references: Map<Node, { env: string }>;
  secrets: Set<string>;
}

function findPlainSecrets(document: Document, variables: Variables): PlainSecrets {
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
  const own = Object.keys(properties).filter((key) => properties[key]?.["x-content"] === "secret");
  return [...own, ...below.flatMap(listSecretKeys)];
}
