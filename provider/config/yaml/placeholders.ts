// People write `${NAME}` or `{{ name }}` and expect a variable's value. Nothing here expands those, and the usual advice
// for a YAML error, to quote the value, would make the placeholder itself the password.
import { lexemesOf, type Lexeme } from "./limits.js";

/** The keys whose values may be `{ env: NAME }`, and `env` itself. */
const keysOfReferences = /^(password|previousPassword|token|proxy|env|text|pem|ca|metadata|signingCertificates)$/;

/** `${NAME}` or `{{ name }}` with nothing else in the value. Only then is the name certain to be no part of a secret. */
const wholePlaceholder = /^(?:\$\{([A-Za-z_]\w*)\}|\$?\{\{ *(?:[a-z]+\.)?([A-Za-z_]\w*) *\}\})(?=[ \t]*(?:[,}\]#]|$))/m;

export interface Placeholder {
  offset: number;
  message: string;
}

/** Whether the whole of a value is written as a shell, a template or a CI system writes a variable. */
export function looksLikePlaceholder(text: string): boolean {
  return /^(\$\{.+\}|\{\{.+\}\}|\$\(\w+\)|\$(env:\w+|[A-Z_][A-Z\d_]+)|%\w+%)$/.test(text);
}

export function describePlaceholder(name = "NAME"): string {
  return `Variables are not expanded in a document. To read one, write { env: ${name} } as the whole value.`;
}

/** The placeholders whose braces YAML takes for a map, which derails the rest of the line and often of the file. */
export function* placeholdersIn(text: string): Generator<Placeholder> {
  if (!text.includes("${") && !text.includes("{{")) return;
  let previous: Lexeme | undefined;
  let lastWord = "";
  let key = "";
  let valueIsReported = false;
  for (const lexeme of lexemesOf(text)) {
    const { type, source } = lexeme;
    if (type === "map-value-ind" && !valueIsReported) key = lastWord;
    else if (type === "comma" || type === "newline") valueIsReported = false;
    else if (type?.endsWith("scalar")) lastWord = source.replace(/^["']|["']$/g, "");
    else if (type === "flow-map-start" && previous && opensPlaceholder(previous) && !valueIsReported) {
      valueIsReported = true;
      yield { offset: previous.offset, message: adviceFor(key, text.slice(previous.offset, previous.offset + 200)) };
    }
    previous = lexeme;
  }
}

/** Whether a `{` right after this lexeme makes `{{` or `${`. */
function opensPlaceholder({ type, source }: Lexeme): boolean {
  return type === "flow-map-start" || (type === "scalar" && source.endsWith("$"));
}

function adviceFor(key: string, value: string): string {
  if (!keysOfReferences.test(key)) {
    return "Variables are not expanded in a document. Write the value itself. Only secrets and the contents of files can be { env: NAME }.";
  }
  const match = wholePlaceholder.exec(value);
  const name = match?.index === 0 ? (match[1] ?? match[2]) : undefined;
  if (key === "env") return `\`env\` takes the bare name of a variable. Write { env: ${name ?? "NAME"} }.`;
  return describePlaceholder(name);
}
