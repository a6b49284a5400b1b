// Parses distinguished names (DNs), so that two spellings of one can be compared, and a wrong one mended.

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

// An array matches a group's DN as text, so a DN that a directory would accept is not enough: it has to be spelt the way
// the directory writes it. The rest finds what no directory writes, and works out what was meant.

export interface Respelling {
  /** Undefined if the text cannot be made into a DN. */
  dn?: string;
  /** What was wrong, each worded to follow "it has". Empty if the text was a well-spelt DN. */
  faults: string[];
}

interface Repair {
  fault: string;
  mend: (text: string) => string;
}

const attributeType = String.raw`(?:[a-z][a-z0-9-]*|\d+(?:\.\d+)+)`;
const startsWithType = new RegExp(`^ *${attributeType} *=`, "i");
const maxRespeltLength = 4096;

/** Repairs of the whole text, which come before it can be split into parts. */
const repairsOfText: Repair[] = [
  {
    fault: "quotation marks around it",
    mend: (text) => text.replace(/^ *["'`‘’“”„«»]+(.*?)["'`‘’“”«»]* *$/s, "$1"),
  },
  {
    fault: "a prefix that is no part of a DN",
    mend: (text) =>
      text.replace(/^ *(?:ldaps?:\/\/(?:[^/=]*\/)?|(?:dn|distinguishedName|memberOf) *[:=] *)(?=\w+=)/i, ""),
  },
  {
    fault: "the backslashes of a pattern, though `group` is taken literally",
    mend: (text) => (/^\^?\w+\\=/.test(text) ? text.replace(/^\^|(?<!\\)\$$/g, "").replace(/\\(.)/gs, "$1") : text),
  },
  {
    fault: "a full-width comma or equals sign",
    mend: (text) => text.replace(/(^|[,，] *)(CN|OU|DC|O)[=＝]/gi, (start) => start.normalize("NFKC")),
  },
  {
    fault: "a doubled backslash",
    mend: (text) => text.replace(new RegExp(String.raw`(?<!\\)\\\\,(?! *${attributeType} *=)`, "gi"), "\\,"),
  },
  {
    fault: "quotation marks around a name",
    mend: (text) =>
      text.replace(/(?<=(?:^|,) *\w+=)"([^"\\]*)"(?= *(?:,|$))/g, (_quoted, name: string) =>
        name.replace(/[,;+<>]/g, "\\$&"),
      ),
  },
  {
    fault: "a comma too many",
    mend: (text) => text.replace(/\\.|^[ ,]*,|,(?= *(?:,|$))/gs, (found) => (found.startsWith("\\") ? found : "")),
  },
  {
    fault: "no comma between two parts",
    mend: (text) => text.replace(/(?<=[^\s,;+\\])(?: +|[./])(?=(?:OU|DC)=)/gi, ","),
  },
  {
    fault: "a doubled start of a part, such as CN=CN=",
    mend: (text) => text.replace(/(?<=^|[^\\],)(CN=|OU=|DC=)\1+/gi, "$1"),
  },
  { fault: "no comma between two parts", mend: restoreCommas },
];

/** A name may hold a bare equals sign, as in `CN=Thankyou=yes`, so a type counts only in the case that the DN uses. */
function restoreCommas(text: string): string {
  return text.replace(/(?<==(?:\\.|[^,;+=\\])+)(?<![, ])(?:CN|OU|DC|cn|ou|dc)=/g, (start) => {
    const typeInSameCase = start === start.toUpperCase() ? /(?:^|,) *[A-Z]+=/ : /(?:^|,) *[a-z]+=/;
    return typeInSameCase.test(text) ? `,${start}` : start;
  });
}

/** The DN that a directory would write for this text. */
export function respellDn(written: string): Respelling {
  // The repairs are not all linear in time, and no group has a DN of this length.
  if (written.length > maxRespeltLength) return { faults: [] };
  const faults = new Set<string>();
  const repair = (text: string, { fault, mend }: Repair): string => {
    const mended = mend(text);
    if (mended !== text) faults.add(fault);
    return mended;
  };
  const text = repairsOfText.reduce(repair, written);
  if (!startsWithType.test(text)) return { faults: [] };

  let dn = "";
  for (const { separator, part } of splitParts(text)) {
    const equals = part.indexOf("=");
    const [name, value] = [part.slice(0, equals), part.slice(equals + 1)];
    const trimmed = { name: name.trim(), value: trimSpaces(value) };
    if (trimmed.value === "") return { faults: [] };
    if (trimmed.name !== name || trimmed.value !== value) faults.add("spaces around a comma or an equals sign");
    if (separator === ";") faults.add("a semicolon in place of a comma");
    const repairs = /^dc$/i.test(trimmed.name) ? [...repairsOfValue, ...repairsOfDomain] : repairsOfValue;
    dn += `${separator === ";" ? "," : separator}${trimmed.name}=${repairs.reduce(repair, trimmed.value)}`;
  }
  return { dn: repair(dn, orderOfParts), faults: [...faults] };
}

const repairsOfValue: Repair[] = [
  {
    // Besides those of RFC 4514, Samba escapes a question mark.
    fault: "a backslash that escapes nothing",
    mend: (value) => value.replace(/\\(?:[0-9a-f]{2}|[ "#+,;<=>?\\])|\\(.?)/gis, (kept, bare?: string) => bare ?? kept),
  },
  { fault: "a comma within a name that is not escaped", mend: (value) => escapeBare(value, ",") },
  { fault: 'one of + ; < > " within a name that is not escaped', mend: (value) => escapeBare(value, '+;<>"') },
];

/** A group's name may well hold a dash or a curly quote, but a label of a domain name cannot. */
const repairsOfDomain: Repair[] = [
  { fault: "a typographic dash in a DC part", mend: (value) => value.replace(/[\u2012-\u2015\u2212]/g, "-") },
  { fault: "punctuation after a DC part", mend: (value) => value.replace(/(?<=\w)(?:[.'‘’“”»)]|\\[;"])+$/, "") },
];

const orderOfParts: Repair = {
  fault: "its parts in reverse order",
  mend(dn) {
    const parts = splitAtCommas(dn);
    const isReversed = /^dc=/i.test(parts[0] ?? "") && /^cn=/i.test(parts.at(-1) ?? "");
    return isReversed ? parts.reverse().join(",") : dn;
  },
};

/** Whether the DN goes up to the top of a directory. Some have an unusual top, which the search base then shares. */
export function reachesTop(dn: string, searchBase = ""): boolean {
  const names = splitAtCommas(normaliseDn(dn));
  return (
    names.some((name) => /^(dc|o|c)=/.test(name)) || names.at(-1) === splitAtCommas(normaliseDn(searchBase)).at(-1)
  );
}

/** Whether a further DN starts after the end of the first, as in `CN=a,DC=corp,CN=b,DC=corp`. */
export function holdsSeveralDns(dn: string): boolean {
  const names = splitAtCommas(normaliseDn(dn));
  return names.some((name, at) => name.startsWith("dc=") && name === names.at(-1) && names[at + 1]?.startsWith("cn="));
}

/**
 * The first of the DN's final DC parts that cannot be a label of a domain name. OpenLDAP allows a top such as
 * `dc=example.com`, so two kinds of part are let through: one that the search base has too, and one with dots that is
 * written in lower case, as OpenLDAP does. The latter is still odd if it is the search base's own domain run together.
 */
export function oddDomainPart(dn: string, searchBase: string): string | undefined {
  const names = splitAtCommas(dn);
  const shared = splitAtCommas(normaliseDn(searchBase));
  const domain = shared.flatMap((name) => /^dc=(.*)/.exec(name)?.[1] ?? []).join(".");
  const mayBeOtherTop = (name: string): boolean =>
    /^dc=[\w-]+(?:\.[\w-]+)+$/.test(name) && normaliseDn(name) !== `dc=${domain}`;
  return names
    .slice(names.findLastIndex((name) => !/^dc=/i.test(name)) + 1)
    .find(
      (name) =>
        !/^dc=[\p{L}\p{M}\p{N}_-]+$/iu.test(name) && !shared.includes(normaliseDn(name)) && !mayBeOtherTop(name),
    );
}

function splitAtCommas(dn: string): string[] {
  return dn.match(/(?:\\.|[^,\\])+/gs) ?? [];
}

/** Splits only where a `type=` follows, so that any other comma is taken as a part of a name. */
function splitParts(text: string): { separator: string; part: string }[] {
  const parts = [];
  let [separator, start] = ["", 0];
  for (const { 0: found, index } of text.matchAll(/\\.|[,;+]/gs)) {
    if (found.startsWith("\\") || !startsWithType.test(text.slice(index + 1))) continue;
    parts.push({ separator, part: text.slice(start, index) });
    [separator, start] = [found, index + 1];
  }
  return [...parts, { separator, part: text.slice(start) }];
}

/** A final space stays if it is escaped. */
function trimSpaces(value: string): string {
  return value.replace(/\\.|^ +| +$/gs, (found) => (found.startsWith("\\") ? found : ""));
}

function escapeBare(value: string, characters: string): string {
  return value.replace(/\\?./gs, (found) => (found.length === 1 && characters.includes(found) ? `\\${found}` : found));
}
