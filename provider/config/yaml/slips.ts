// Finds text that YAML reads otherwise than it was meant.
// - Inside `{ }` a comma ends a value, so `{ group: CN=Ops,DC=corp }` is the group `CN=Ops` and a key `DC=corp`.
// - A # after a space starts a comment, so `reason: See ticket #4711` is the reason `See ticket`.
// - People write `${NAME}` or `{{ name }}` and expect a variable's value. Nothing here expands those, and the usual advice
//   for a YAML error, to quote the value, would make the placeholder itself the password.
import { isScalar, type Scalar, type YAMLMap } from "yaml";
import { scanLexemes, type Lexeme } from "./limits.js";

type Entry = YAMLMap.Parsed["items"][number];

interface Slip {
  offset: number;
  message: string;
}

const freeTextKeys = /^(password|previousPassword|token|text|groupPattern|valuePattern|value|domains|file)$/;

const adviceToQuoteDn = "Quote it, as in 'CN=Name,DC=example,DC=com'.";

interface CutValue {
  key: string;
  value: Scalar.Parsed;
  /** The entries that YAML made of the rest of the value. */
  pieces: Entry[];
  /** The value as it was meant. */
  whole: string;
  /** It quotes nothing, since the value may be a password. */
  message: string;
}

/** The values of a map that a comma cut short. */
export function cutValuesIn(map: YAMLMap.Parsed): CutValue[] {
  if (!map.flow) return [];
  // Each entry is grouped with the bare keys that follow it, which may be the rest of its value.
  const runs: { entry: Entry; pieces: Entry[] }[] = [];
  for (const entry of map.items) {
    // Only a key without a colon has no value at all. After a colon, the parser gives an empty scalar.
    if (entry.value === null && isScalar(entry.key)) runs.at(-1)?.pieces.push(entry);
    else runs.push({ entry, pieces: [] });
  }
  return runs.flatMap(({ entry: { key, value }, pieces }) => {
    if (pieces.length === 0 || !isScalar(key) || !isScalar(value) || value.type !== "PLAIN") return [];
    const rest = pieces.map((piece) => (isScalar(piece.key) ? piece.key.source : "")).join(",");
    const isDn = value.source.includes("=") && rest.includes("=") && !/password|token/i.test(key.source);
    if (!isDn && !freeTextKeys.test(key.source)) return [];
    const message = isDn
      ? `Inside { }, a comma ends the value, so this DN is cut short. ${adviceToQuoteDn}`
      : "Inside { }, a comma ends the value. If what follows the comma is part of it, quote it all.";
    return [{ key: key.source, value, pieces, whole: `${value.source},${rest}`, message }];
  });
}

/** The keys whose values can hold a # after a space. After any other value, a comment is surely meant as one. */
const keysOfProse = /^(reason|text|(previousP|p)assword|passphrase|(group|value)(Pattern)?|file|secret)$/;

/** Whether what YAML took for a comment after a value without quotes looks like the rest of that value. */
export function isCutAtComment(key: string, value: string, restOfLine: string): boolean {
  // People put a space after the # of a real comment, and seldom start one with a number.
  const looksLikeText = /^[ \t]+#[^\s#]|^ # \d+(\s|$)/.test(restOfLine);
  // A DN shows by its end whether it is whole, so it has a check of its own.
  const isDn = /^(group|value)$/.test(key) && /^[A-Za-z]+=/.test(value);
  return looksLikeText && keysOfProse.test(key) && !isDn;
}

/**
 * In `{ group: CN=Team #1,DC=corp }` a comment swallows the rest of the DN and the closing bracket, and the parser
 * notices only on a later line. This finds such a comment in the text before a fault.
 */
export function dnCutAtComment(text: string): Slip | undefined {
  let openMaps = 0;
  let dnOffset: number | undefined;
  for (const { type, source, offset } of scanLexemes(text)) {
    if (type === "flow-map-start") openMaps++;
    else if (type === "flow-map-end") openMaps--;
    else if (type === "comment" && openMaps > 0 && dnOffset !== undefined && source.includes("}")) {
      const cause = "A # after a space starts a comment, so this DN is cut short.";
      return { offset: dnOffset, message: `${cause} ${adviceToQuoteDn}` };
    }
    if (type !== "space") dnOffset = type === "scalar" && /^[A-Za-z]+=/.test(source) ? offset : undefined;
  }
  return undefined;
}

/** The keys whose values may be `{ env: NAME }`, and `env` itself. */
const keysOfReferences = /^(password|previousPassword|token|proxy|env|text|pem|ca|metadata|signingCertificates)$/;

/** `${NAME}` or `{{ name }}` with nothing else in the value. Only then is the name certain to be no part of a secret. */
const wholePlaceholder = /^(?:\$\{([A-Za-z_]\w*)\}|\$?\{\{ *(?:[a-z]+\.)?([A-Za-z_]\w*) *\}\})(?=[ \t]*(?:[,}\]#]|$))/m;

/** Whether the whole of a value is written as a shell, a template or a CI system writes a variable. */
export function looksLikePlaceholder(text: string): boolean {
  return /^(\$\{.+\}|\{\{.+\}\}|\$\(\w+\)|\$(env:\w+|[A-Z_][A-Z\d_]+)|%\w+%)$/.test(text);
}

export function describePlaceholder(name = "NAME"): string {
  return `Variables are not expanded in a document. To read one, write { env: ${name} } as the whole value.`;
}

/** The placeholders whose braces YAML takes for a map, which derails the rest of the line and often of the file. */
export function* placeholdersIn(text: string): Generator<Slip> {
  if (!text.includes("${") && !text.includes("{{")) return;
  let previous: Lexeme | undefined;
  let lastWord = "";
  let key = "";
  let valueIsReported = false;
  for (const lexeme of scanLexemes(text)) {
    const { type, source } = lexeme;
    if (type === "map-value-ind" && !valueIsReported) key = lastWord;
    else if (type === "comma" || type === "newline") valueIsReported = false;
    else if (type?.endsWith("scalar")) lastWord = source.replace(/^["']|["']$/g, "");
    else if (type === "flow-map-start" && previous && opensPlaceholder(previous) && !valueIsReported) {
      valueIsReported = true;
      const { offset } = previous;
      yield { offset, message: adviceOnPlaceholder(key, text.slice(offset, offset + 200)) };
    }
    previous = lexeme;
  }
}

/** Whether a `{` right after this lexeme makes `{{` or `${`. */
function opensPlaceholder({ type, source }: Lexeme): boolean {
  return type === "flow-map-start" || (type === "scalar" && source.endsWith("$"));
}

function adviceOnPlaceholder(key: string, value: string): string {
  if (!keysOfReferences.test(key)) {
    return "Variables are not expanded in a document. Write the value itself. Only secrets and the contents of files can be { env: NAME }.";
  }
  const match = wholePlaceholder.exec(value);
  const name = match?.index === 0 ? (match[1] ?? match[2]) : undefined;
  if (key === "env") return `\`env\` takes the bare name of a variable. Write { env: ${name ?? "NAME"} }.`;
  return describePlaceholder(name);
}
