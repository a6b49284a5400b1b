// Tells from a mapping's pattern alone whether it matches everyone, by trying it on names that nobody has.
import { compilePattern, literalOf } from "../../formats/pattern/pattern.js";
import type { Server } from "../../resources/directory-server-wire.js";
import type { RoleMapping } from "../../resources/role-mappings.js";

/** A pattern that matches both of these in the same place was not written for any group in particular. */
const inventedNames = ["qzxwkv", "hmbrptjy"];

/** Undefined if the pattern cannot be evaluated here. A SAML mapping has no `server`. */
export async function matchesEveryone(mapping: RoleMapping, server?: Server): Promise<boolean | undefined> {
  if (literalOf(mapping.pattern) !== undefined) return false;
  const pattern = await compilePattern(mapping.pattern, mapping.ignoreCase);
  if (!("matches" in pattern)) return undefined;
  const [first = [], second = []] = inventedNames.map((name) => valuesWith(name, mapping, server));
  return first.some((value, index) => pattern.matches(value) && pattern.matches(second[index] ?? ""));
}

/** The forms that a group's DN or an attribute's value takes, also within the domain that the pattern itself names. */
function valuesWith(name: string, { pattern }: RoleMapping, server?: Server): string[] {
  const searchBase = server?.searchBase ?? "";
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
  // An attribute such as memberOf holds only DNs. Any other may hold names or addresses.
  if (server?.groupAttributes.every((attribute) => /memberOf$/i.test(attribute))) return dns;
  const mailDomain = /@[\w.-]+/.exec(unescaped)?.[0] ?? "";
  return [...dns, name, `${name}@${name}.com`, name + mailDomain];
}
