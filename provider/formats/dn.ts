// Parses distinguished names (DNs), so that two spellings of one can be compared.

/** One `type=value` of a DN, with the separator after it. */
interface Component {
  type: string;
  value: string;
  separator: string;
}

// RFC 4514, with the spaces, quotes and semicolons of RFC 1779, which servers still accept.
const componentPattern = / *([a-z][a-z0-9-]*|\d+(?:\.\d+)+) *=((?:"(?:\\.|[^"\\])*"|\\.|[^,;+"\\])*)([,;+]|$)/isy;
const maxLength = 65_536;

/** A form in which two spellings of one DN are equal. It is for comparing only: send what the user wrote. */
export function normaliseDn(dn: string): string {
  const components = parse(dn);
  if (components === undefined) return dn.trim().toLowerCase();

  const names: string[] = [];
  let parts: string[] = [];
  for (const { type, value, separator } of components) {
    parts.push(`${type}=${escapeValue(decodeValue(value))}`.toLowerCase());
    if (separator === "+") continue;
    names.push(parts.sort().join("+"));
    parts = [];
  }
  return names.join(",");
}

export function isDn(text: string): boolean {
  return parse(text) !== undefined;
}

/** The values that a DN gives to one attribute, such as CN. */
export function valuesInDn(dn: string, type: string): string[] {
  const components = (parse(dn) ?? []).filter((each) => each.type.toLowerCase() === type.toLowerCase());
  return components.map(({ value }) => decodeValue(value));
}

function parse(dn: string): Component[] | undefined {
  if (dn.length > maxLength) return undefined;
  const components: Component[] = [];
  componentPattern.lastIndex = 0;
  for (let match = componentPattern.exec(dn); match !== null; match = componentPattern.exec(dn)) {
    const [, type = "", written = "", separator = ""] = match;
    components.push({ type, value: trimValue(written), separator });
    if (separator === "") return components;
  }
  return undefined;
}

/** Drops white space around a value, but keeps a final space that is escaped. */
function trimValue(written: string): string {
  const value = written.trimStart();
  const trimmed = value.trimEnd();
  let backslashes = 0;
  while (trimmed.at(-1 - backslashes) === "\\") backslashes += 1;
  return value.slice(0, trimmed.length + (backslashes % 2));
}

function decodeValue(value: string): string {
  return unescapeValue(value.startsWith('"') && value.endsWith('"') ? value.slice(1, -1) : value);
}

export function unescapeValue(value: string): string {
  return value.replace(/((?:\\[0-9a-f]{2})+)|\\(.)/gis, (_escape, hex: string | undefined, character: string) =>
    hex === undefined ? character : Buffer.from(hex.replaceAll("\\", ""), "hex").toString("utf8"),
  );
}

function escapeValue(value: string): string {
  return value.replace(/[,;+"\\<>]|^\s|\s$/g, "\\$&");
}
