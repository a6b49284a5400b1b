import { isAlias, isPair, isScalar, isSeq, Scalar, visit, type Document, type Node } from "yaml";
import type { JsonSchema } from "../../schema/json-schema.js";
import { holdsCredentials } from "../config/proxy.js";
import { schemas } from "../config/validators.js";
import type { Variables } from "./variables.js";
import { nodeOf } from "./yaml-nodes.js";

/** Replacing anything shorter would garble comments, and show the secret by where the gaps are. */
const minLengthInComments = 6;

/**
 * Turns each secret in plain text into an `{ env }` reference, and tells whether there was any. It goes by the key's
 * name and not by its place, so that it also finds a secret under `x-…`, or one that a later key overrides.
 */
export function replacePlainSecrets(document: Document, variables: Variables): boolean {
  const secretKeys = new Set(secretKeysOf(schemas.document));
  const references = new Map<Node, { env: string }>();
  const secrets = new Set<string>();
  visit(document, {
    Pair(_key, { key, value }, ancestors) {
      if (!isScalar(key) || !secretKeys.has(String(key.value))) return;
      const path = [...ancestors.filter(isPair).map((pair) => String(pair.key)), String(key.value)];
      const resolve = (node: unknown): unknown => (isAlias(node) ? node.resolve(document) : node);
      const given = resolve(value);
      for (const node of isSeq(given) ? given.items.map(resolve) : [given]) {
        if (!isScalar(node) || isNothing(node)) continue;
        if (key.value === "proxy" && !holdsCredentials(String(node.value))) continue;
        secrets.add(String(node.value));
        references.set(node, variables.forPlain(String(node.value), nameFor(path), path.join(".")));
      }
    },
  });

  const hidden = [...secrets].filter(({ length }) => length >= minLengthInComments).sort((a, b) => b.length - a.length);
  const hideIn = (holder: Pick<Node, "comment" | "commentBefore">): void => {
    for (const place of ["comment", "commentBefore"] as const) {
      holder[place] &&= hidden.reduce((text, secret) => text.replaceAll(secret, "[hidden]"), holder[place]);
    }
  };
  hideIn(document);
  visit(document, {
    Node(_key, node) {
      hideIn(node);
      const { anchor, comment, commentBefore } = node;
      return references.has(node)
        ? Object.assign(nodeOf(references.get(node)), { anchor, comment, commentBefore })
        : undefined;
    },
  });
  return secrets.size > 0;
}

/** The empty password of a new array is no secret, and `null` takes an entry out. */
function isNothing({ value, type }: Scalar): boolean {
  return value === "" || (type === Scalar.PLAIN && /^(~|null|Null|NULL)$/.test(String(value)));
}

function nameFor(path: string[]): string {
  const [key, parent = "auth"] = path.toReversed();
  return `${/^(auth|x-.*|<<)$/.test(parent) ? "array" : parent} ${key}`;
}

function secretKeysOf({ properties = {}, additionalProperties, items }: JsonSchema): string[] {
  const below = [...Object.values(properties), additionalProperties, items].filter((each) => typeof each === "object");
  const own = Object.keys(properties).filter((key) => properties[key]?.["x-content"] === "secret");
  return [...own, ...below.flatMap(secretKeysOf)];
}
