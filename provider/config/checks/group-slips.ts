// Mappings are a complete list, so a slip in a group's name does not just add a useless mapping: it removes the one that
// worked. Each function gives a warning, or nothing. None refuses, since only the directory knows its groups for sure.
import { unescape as decodePercents } from "node:querystring";
import { holdsDns } from "../../formats/directory-attributes.js";
import { holdsSeveralDns, isDn, oddDomainPart, reachesTop, respellDn } from "../../formats/dn.js";
import { memoise } from "../../formats/cache.js";
import { asLiteral, escapePattern } from "../../formats/pattern/pattern.js";
import { withoutStrayCharacters } from "../../formats/stray-characters.js";

/** The settings of the server that a mapping belongs to. */
export interface GroupContext {
  groupAttributes: string[];
  searchBase: string;
}

const matchesNobody = "so this mapping would match nobody";
/** The formatter is made only when a warning needs it, since loading its locale data takes a fifth of a run of `validate`. */
const listInWords = (words: string[]): string => new Intl.ListFormat("en-GB").format(words);

/** A slip is a likely mistake in typing or copying. `comment` is what YAML took for a comment after the value. */
export function slipInGroup(group: string, context: GroupContext, comment?: string): string | undefined {
  return cachedSlipInGroup(JSON.stringify([group, context, comment ?? ""]));
}

// The arrays of a fleet share their mappings, and the rules run for each array.
const cachedSlipInGroup = memoise((key) => {
  const [group, context, comment] = JSON.parse(key) as [string, GroupContext, string];
  if (!mustBeDn(group, context)) return slipInText(group);
  return slipInComment(group, comment) ?? slipInDn(group, context, forYaml);
});

export function slipInGroupPattern(pattern: string, context: GroupContext): string | undefined {
  const stray = slipInText(pattern);
  if (stray !== undefined) return stray;
  const literal = asLiteral(pattern);
  if (literal === undefined) {
    const mended = pattern.replace(/(?<!\\), +(?=(?:CN|OU|DC|O)\\?=)/gi, ",");
    if (mended === pattern || !context.groupAttributes.some(holdsDns)) return undefined;
    return `Directories write no space after the comma between two parts of a DN. Write: ${forYaml(mended)}`;
  }
  // An invisible character that is spelt as an escape was put there on purpose.
  if (!mustBeDn(literal, context) || withoutStrayCharacters(literal).found.length > 0) return undefined;
  return slipInDn(literal, context, (dn) => forYaml(escapePattern(dn)));
}

/** For any text that has to match exactly, whether or not it is a DN. */
export function slipInText(written: string): string | undefined {
  const { text, found } = withoutStrayCharacters(written);
  if (found.length === 0) return undefined;
  return `This has ${listInWords(found)}, as copied text often does. Unless that is meant, write: ${forYaml(text.trim())}`;
}

/** Finds a DN such as `CN=Team #1,DC=corp`, of which YAML has kept only `CN=Team`. */
export function slipInComment(value: string, comment = ""): string | undefined {
  const [rest = ""] = comment.split(/\n| #/);
  const isComplete = /(^|,) *dc=[^,]*$/i.test(value);
  // A remark such as "# was CN=Old,DC=corp" names a DN of its own, and does not go on with this one.
  const continuesDn = /^[^=]*, *\w+=/.test(rest) && /, *(DC|O|C)=/i.test(rest);
  if (isComplete || !continuesDn) return undefined;
  const { dn } = respellDn(`${value} #${rest.trimEnd()}`);
  if (dn === undefined) return undefined;
  const cause = `YAML takes " #" for the start of a comment, so this DN is cut short to "${value}".`;
  return `${cause} Active Directory writes the # as \\#. For other directories, write: ${forYaml(dn)}`;
}

/** Whether the server's group attributes hold DNs, so that a group can match only if it is written as one. */
function mustBeDn(group: string, { groupAttributes }: GroupContext): boolean {
  if (/^\W*(cn|ou|uid) *=/i.test(group)) return groupAttributes.some(holdsDns);
  // In the eduMember schema, isMemberOf holds names such as `org:it:storage`.
  const mayBePlainName = (attribute: string): boolean =>
    !holdsDns(attribute) || (/^isMemberOf$/i.test(attribute) && group.includes(":"));
  return groupAttributes.length > 0 && !groupAttributes.some(mayBePlainName);
}

/** `spell` writes a corrected DN as the field takes it, which for a pattern means escaped. */
function slipInDn(group: string, context: GroupContext, spell: (dn: string) => string): string | undefined {
  const cleaned = withoutStrayCharacters(group);
  const { dn, faults } = respellDn(cleaned.text);
  if (/(?<!\\)\.[*+]/.test(group) && (dn === undefined || group.includes(".*"))) {
    return "`group` is taken literally, and this looks like a pattern. If it is one, write it as `groupPattern`.";
  }
  const advice = "Copy the group's whole DN from the directory: `who NAME` lists a person's groups.";
  if (dn === undefined) {
    const attributes = listInWords(context.groupAttributes.filter(holdsDns));
    const example = `CN=Admins,OU=Groups,${exampleDomain(context.searchBase)}`;
    return `This is not a DN, ${matchesNobody}: the values of ${attributes} look like ${example}. ${advice}`;
  }
  if (holdsSeveralDns(dn)) return `This holds several DNs, ${matchesNobody}. Give each group a mapping of its own.`;
  if (!reachesTop(dn, context.searchBase)) {
    return `This DN has no DC or O part, ${matchesNobody}. ${advice} In YAML, quote a DN that holds " #".`;
  }
  if (faults.length === 0) {
    return cleaned.found.length === 0 ? slipInNames(dn, context, spell) : slipInText(group);
  }
  const cause = `No directory writes a DN like this, ${matchesNobody}: it has ${listInWords([...cleaned.found, ...faults])}.`;
  const forOpenLdap = dn.replace(/\\([,+;<>"\\])/g, (_, character: string) => `\\${toHex(character)}`);
  if (forOpenLdap === dn) return `${cause} Write: ${spell(dn)}`;
  return `${cause} For Active Directory write ${spell(dn)} and for OpenLDAP ${spell(forOpenLdap)}`;
}

/** For a DN that is well spelt, but has a name that is unlikely to be meant. */
function slipInNames(dn: string, { searchBase }: GroupContext, spell: (dn: string) => string): string | undefined {
  if (/=\*(?:,|$)/.test(dn)) {
    return "`group` is taken literally, so * is no wildcard. To match several groups, write a `groupPattern` with [^,]+ in its place.";
  }
  if (/\$\{\w[^{}]*\}|\$\(\w+\)|\{\{[^{}]+\}\}|=%\w+%(?:,|$)/.test(dn)) {
    return `This seems to hold a variable, and none is filled in here, ${matchesNobody}. Write the group's own name.`;
  }
  // Only what a URL has to encode counts, since a name such as "50%Beta" has two hexadecimal digits too.
  if (/%(?:2[0356BC]|3D|5C|[C-E][0-9A-F]%[89AB][0-9A-F])/i.test(dn)) {
    const decoded = decodePercents(dn);
    return `This has the % codes of a URL. Unless they are a part of the name, write: ${spell(respellDn(decoded).dn ?? decoded)}`;
  }
  const part = oddDomainPart(dn, searchBase);
  if (part === undefined) return undefined;
  const rule = "Each label gets a DC part of its own, with letters, digits and hyphens: DC=corp,DC=example,DC=com";
  return `${part} is not a label of a domain name, so this mapping may match nobody. ${rule}`;
}

function toHex(character: string): string {
  return character.charCodeAt(0).toString(16).toUpperCase();
}

function exampleDomain(searchBase: string): string {
  const top = /(?:^|,) *((?:dc|o)=.*)$/i.exec(searchBase)?.[1];
  return top !== undefined && isDn(top) ? top : "DC=example,DC=com";
}

/** Quoted where YAML would not read it back as it stands. */
function forYaml(text: string): string {
  return / #|: |^\W|[ :]$|^$/.test(text) ? `'${text.replaceAll("'", "''")}'` : text;
}
