// Tells from a mapping's pattern alone whether it matches everyone, by trying it on names that nobody has.
import { compilePattern, literalOf } from "../../formats/pattern/pattern.js";
import type { RoleMapping } from "../../resources/role-mappings.js";

/** A pattern that matches both of these in the same place was not written for any group in particular. */
const inventedNames = ["qzxwkv", "hmbrptjy"];

/** Undefined if the pattern cannot be evaluated here. `searchBase` is that of the mapping's directory server. */
export async function matchesEveryone(mapping: RoleMapping, searchBase = ""): Promise<boolean | undefined> {
  if (literalOf(mapping.pattern) !== undefined) return false;
  const pattern = await compilePattern(mapping.pattern, mapping.ignoreCase);
  if (!("matches" in pattern)) return undefined;
  const [first = [], second = []] = inventedNames.map((name) => valuesWith(name, mapping, searchBase));
  return first.some((value, index) => pattern.matches(value) && pattern.matches(second[index] ?? ""));
}

/** The forms that a group's DN or an attribute's value takes, also within the domain that the pattern itself names. */
function valuesWith(name: string, { pattern, attribute }: RoleMapping, searchBase: string): string[] {
  const unescaped = pattern.replaceAll("\\", "");
  const domainOf = (text: string): string[] => /\b(?:DC|O)=[\w -]+(?:,(?:DC|O|C)=[\w -]+)*/i.exec(text) ?? [];
  const roots = [`DC=${name},DC=com`, searchBase, ...domainOf(searchBase), ...domainOf(unescaped)].filter(Boolean);
  const containers = ["", `OU=${name},`, "OU=Groups,", "CN=Users,"];
  const dns = roots.flatMap((root) =>
    containers.flatMap((container) => {
      const start = `CN=${name},${container}`;
      return [start + root, start.toLowerCase() + root, (start + root).toLowerCase()];
    }),
  );
  if (attribute === undefined) return dns;
  const mailDomain = /@[\w.-]+/.exec(unescaped)?.[0] ?? "";
  return [...dns, name, `${name}@${name}.com`, name + mailDomain];
}
