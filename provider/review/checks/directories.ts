// The checks of directory servers and of role mappings, which say who is let in from outside the array.
import { memoize } from "es-toolkit";
import type { Access } from "../../../schema/access.js";
import { asLiteral, compilePattern } from "../../formats/pattern/pattern.js";
import { isAnsibleLeftover, type Server } from "../../resources/directory-server-wire.js";
import { exportServer } from "../../resources/directory-servers.js";
import { describeMapping, groupMappings, type RoleMapping } from "../../resources/role-mappings.js";
import { exportSamlMappings } from "../../resources/saml/role-mappings.js";
import type { Directories } from "../../who/directories.js";
import { reviewMappings } from "../../who/findings.js";
import type { Restriction } from "../../who/restrictions.js";
import type { ServerSettings } from "../../who/server-settings.js";
import type { Facts } from "../facts.js";
import {
  allOf,
  doesNotApply,
  failed,
  given,
  passed,
  passedWithTwo,
  unknown,
  unread,
  type CheckContext,
  type Judgement,
} from "../judgement.js";

const superseded = "SAML is enabled, and has superseded the directory servers.";

const aboutServerLines =
  "The lines repeat the array's directory servers, since any that is left out is removed. They change only what this rule is about. Check each URL before you set the variable for its bind password.";

const mapRealGroups = "Give the admin roles to named groups in the same change, and read `plan --impact` first.";

const mapRealGroupsFirst =
  "No other mapping gives Security admin, so taking that role out would shut the admins out. Replace the pattern with named groups, and read `plan --impact` first.";

const groupsOfEveryone = ["Domain Users", "Authenticated Users", "Everyone", "Users", "ipausers"];

/** A group that holds every account of a directory, by its name alone or at the start of a DN. */
const groupOfEveryone = new RegExp(String.raw`^(?:CN=|.*\\)?(${groupsOfEveryone.join("|")})(?:,|$)`, "i");

/** Gives undefined if the mapping's pattern cannot be evaluated here. */
type EveryoneTest = (mapping: RoleMapping) => Promise<boolean | undefined>;

export function checkLdaps({ directoryServers, samlEnabled }: Facts): Judgement {
  if (samlEnabled) return doesNotApply(superseded);
  if (directoryServers.gap) return unread(directoryServers.gap);
  const servers = directoryServers.value;
  if (servers.length === 0) return doesNotApply("There is no directory server.");
  const describeServers = (some: Server[]): string => some.map(({ id, url }) => `${id} (${url})`).join(", ");
  const plain = servers.filter(({ url }) => !/^\s*ldaps:/i.test(url));
  if (plain.length === 0) return passed(`Every server uses LDAPS: ${describeServers(servers)}.`);
  return failed(`Without TLS: ${describeServers(plain)}.`, {
    fix: linesFor(servers.map((server) => (plain.includes(server) ? overLdaps(server) : server))),
    advice: `The server must take LDAPS on that port, and its CA must be in \`trustedCertificates\`. ${aboutServerLines}`,
  });
}

export function checkAnsibleLeftover({ directoryServers, samlEnabled }: Facts): Judgement {
  if (directoryServers.gap) return unread(directoryServers.gap);
  const leftovers = directoryServers.value.filter(isAnsibleLeftover).map(({ id }) => id);
  if (leftovers.length === 0) return passed("No directory server has that name.");
  const seen = `An interrupted Ansible run left the directory server ${leftovers.join(", ")}.`;
  if (samlEnabled) return doesNotApply(`${seen} ${superseded}`);
  return failed(seen, {
    fix: linesFor(directoryServers.value.filter((server) => !isAnsibleLeftover(server))),
    advice: `If the document declares that server, take it out. ${aboutServerLines}`,
  });
}

/** A server counts only if it gives someone a role and has passed the array's own test. */
export function checkAuthenticationServer(facts: Facts, { testedServers }: CheckContext): Judgement {
  if (facts.samlEnabled) return passed("SAML is enabled.");
  return given(facts.directoryServers, (servers) => {
    const givesRole = ({ roles }: RoleMapping): boolean => roles.some((role) => role !== "none");
    const inUse = servers.filter(
      (server) => !isAnsibleLeftover(server) && server.domains.length > 0 && server.mappings.some(givesRole),
    );
    if (inUse.length === 0)
      return failed("No directory server gives anyone a role, and SAML is not enabled.", {
        advice: "Declare your directory under `directoryServers`, with role mappings, as examples/hardened does.",
      });
    const tested = inUse.map(({ id, url }) => ({ id, url, fault: findFault(id, testedServers) }));
    const seen = tested
      .map(({ id, url, fault }) => `${id} (${url}): ${fault?.obstacle ?? "it passes the array's test"}.`)
      .join(" ");
    const hosts = tested.filter(({ fault }) => !fault).map(({ url }) => splitUrl(url).host);
    if (hosts.length > 0) return passedWithTwo(hosts, seen);
    const advice = "Run `test` for this array, which names the step that fails.";
    return tested.every(({ fault }) => fault?.certain) ? failed(seen, { advice }) : unknown(seen, advice);
  });
}

/** A restriction that spares Security admins comes from the audit log, and says nothing about the server. */
function findFault(id: string, servers: ServerSettings[]): Pick<Restriction, "certain" | "obstacle"> | undefined {
  const restrictions = servers.find((server) => server.id === id)?.restrictions;
  if (!restrictions) return { certain: false, obstacle: "it was not tested" };
  return restrictions.find(({ sparesSecurityAdmins }) => !sparesSecurityAdmins);
}

export async function checkMappings(facts: Facts, context: CheckContext): Promise<Judgement> {
  const objections = [
    ...(await objectionsToDirectoryMappings(facts, context)),
    ...(await objectionsToSamlMappings(facts)),
  ];
  if (objections.length > 0) return allOf(objections);
  return passed(
    `No mapping with an admin role has a pattern that matches everyone.${facts.samlEnabled ? ` ${superseded}` : ""}`,
  );
}

async function objectionsToDirectoryMappings(
  { directoryServers, samlEnabled }: Facts,
  { testedServers, findWideMappings }: CheckContext,
): Promise<Judgement[]> {
  if (samlEnabled) return [];
  if (directoryServers.gap) return [unread(directoryServers.gap)];
  const objections: Judgement[] = [];
  const mended: Server[] = [];
  for (const server of directoryServers.value) {
    const settings = testedServers.find(({ id }) => id === server.id);
    const wide = settings ? await findWideMappings(settings) : [];
    const isForEveryone: EveryoneTest = async (mapping) =>
      wide.some(({ pattern, ignoreCase }) => pattern === mapping.pattern && ignoreCase === mapping.ignoreCase) ||
      matchesEveryone(mapping, server);
    objections.push(...(await objectionsTo(server.mappings, `directory server ${server.id}`, isForEveryone, server)));
    mended.push({ ...server, mappings: await withoutAdminForEveryone(server.mappings, isForEveryone) });
  }
  if (!objections.some(({ status }) => status === "failed")) return objections;
  if (
    !mended.some(({ mappings }) => hasSecurityAdmin(mappings)) &&
    directoryServers.value.some(({ mappings }) => hasSecurityAdmin(mappings))
  )
    return [{ ...allOf(objections), advice: mapRealGroupsFirst }];
  return [{ ...allOf(objections), fix: linesFor(mended), advice: `${mapRealGroups} ${aboutServerLines}` }];
}

/** SAML mappings are judged even while SAML is off, since enabling it makes them take effect at once. */
async function objectionsToSamlMappings({ identityProviders, samlEnabled }: Facts): Promise<Judgement[]> {
  if (identityProviders.gap) return samlEnabled || identityProviders.gap.isError ? [unread(identityProviders.gap)] : [];
  const mappings = identityProviders.value.flatMap((provider) => provider.mappings);
  const owner = samlEnabled ? "SAML" : "SAML, which is not enabled yet";
  const objections = await objectionsTo(mappings, owner, matchesEveryone);
  if (!objections.some(({ status }) => status === "failed")) return objections;
  const kept = await withoutAdminForEveryone(mappings, matchesEveryone);
  if (hasSecurityAdmin(mappings) && !hasSecurityAdmin(kept))
    return [{ ...allOf(objections), advice: mapRealGroupsFirst }];
  // A document holds the mappings of one identity provider only.
  const fix = identityProviders.value.length === 1 ? { saml: { roleMappings: exportSamlMappings(kept) } } : undefined;
  return [{ ...allOf(objections), fix, advice: mapRealGroups }];
}

async function objectionsTo(
  mappings: RoleMapping[],
  owner: string,
  isForEveryone: EveryoneTest,
  server?: Server,
): Promise<Judgement[]> {
  const objections: Judgement[] = [];
  for (const mapping of groupMappings(mappings).values()) {
    const adminRoles = mapping.roles.filter(isAdminRole).join(", ");
    if (adminRoles === "") continue;
    const everyone = await isForEveryone(mapping);
    const gives = `In ${owner}, ${describeMapping(mapping)} gives ${adminRoles}`;
    if (everyone) objections.push(failed(`${gives} to everyone.`, {}));
    else if (everyone === undefined) objections.push(unknown(`${gives}, and cannot be evaluated here.`));
    else {
      const group = await findGroupOfEveryone(mapping, server);
      if (group)
        objections.push(unknown(`${gives} to a group named ${group}, which usually holds everyone.`, mapRealGroups));
    }
  }
  return objections;
}

/** Gives the name of such a group if the mapping names one, or has a pattern that would match one. */
async function findGroupOfEveryone(mapping: RoleMapping, server?: Server): Promise<string | undefined> {
  const literal = asLiteral(mapping.pattern);
  if (literal !== undefined) return groupOfEveryone.exec(literal)?.[1];
  const pattern = await compilePattern(mapping.pattern, mapping.ignoreCase);
  if (!("matches" in pattern)) return undefined;
  return groupsOfEveryone.find((name) => valuesWith(name, mapping, server).some((value) => pattern.matches(value)));
}

/** Gives a function that finds the admin mappings which match everyone in the real directory, however narrow they look. */
export function createWideMappingFinder(directories: Directories): CheckContext["findWideMappings"] {
  const find = async (server: ServerSettings): Promise<RoleMapping[]> => {
    const patterns = server.mappings.filter(
      ({ pattern, roles }) => roles.some(isAdminRole) && asLiteral(pattern) === undefined,
    );
    if (patterns.length === 0 || server.domains.length === 0) return [];
    const { answer: roster } = await directories.list(server);
    const findings = roster ? await reviewMappings(patterns, roster) : [];
    return findings.filter(({ kind }) => kind === "everyone").map(({ mapping }) => mapping);
  };
  return memoize(find, { getCacheKey: JSON.stringify });
}

function isAdminRole(role: string): boolean {
  return role.endsWith(".admin");
}

function hasSecurityAdmin(mappings: RoleMapping[]): boolean {
  return mappings.some(({ roles }) => roles.includes("security.admin"));
}

async function withoutAdminForEveryone(mappings: RoleMapping[], isForEveryone: EveryoneTest): Promise<RoleMapping[]> {
  const kept: RoleMapping[] = [];
  for (const mapping of mappings) {
    const everyone = await isForEveryone(mapping);
    const roles = mapping.roles.filter((role) => !(everyone && isAdminRole(role)));
    if (roles.length > 0) kept.push({ ...mapping, roles });
  }
  return kept;
}

function splitUrl(url: string): { host: string; port?: string } {
  const [, host = "", port] = /^\s*(?:\w+:\/\/)?(.*?)(?::(\d+))?\/?\s*$/s.exec(url) ?? [];
  return { host, port };
}

/** Active Directory's global catalogue has a pair of ports of its own. */
function overLdaps(server: Server): Server {
  const { host, port } = splitUrl(server.url);
  return { ...server, url: `ldaps://${host}:${port === "3268" ? 3269 : 636}` };
}

function linesFor(servers: Server[]): Access {
  const variables = new Set<string>();
  const newVariable = (name: string): { env: string } => {
    const stem = name.toUpperCase().replace(/\W+/g, "_").replace(/^\d/, "_$&");
    const env = variables.has(stem) ? `${stem}_${variables.size + 1}` : stem;
    variables.add(env);
    return { env };
  };
  const entries = servers.map((server) => [server.id, exportServer(server, newVariable)] as const);
  return { directoryServers: Object.fromEntries(entries) };
}

/** No group has these names, so a pattern that matches both in the same form of DN is taken to match everyone. */
const inventedNames = ["qzxwkv", "hmbrptjy"];

/**
 * Tells from a mapping's pattern alone whether it matches everyone, by trying it on names that nobody has. Undefined if
 * the pattern cannot be evaluated here. A SAML mapping has no `server`.
 */
async function matchesEveryone(mapping: RoleMapping, server?: Server): Promise<boolean | undefined> {
  if (asLiteral(mapping.pattern) !== undefined) return false;
  const pattern = await compilePattern(mapping.pattern, mapping.ignoreCase);
  if (!("matches" in pattern)) return undefined;
  const [first = [], second = []] = inventedNames.map((name) => valuesWith(name, mapping, server));
  return first.some((value, index) => pattern.matches(value) && pattern.matches(second[index] ?? ""));
}

/** The forms that a group's DN or an attribute's value takes, also within the domain that the pattern itself names. */
function valuesWith(name: string, { pattern }: RoleMapping, server?: Server): string[] {
  const searchBase = server?.searchBase ?? "";
  const unescaped = pattern.replaceAll("\\", "");
  const findDomain = (text: string): string[] => /\b(?:DC|O)=[\w -]+(?:,(?:DC|O|C)=[\w -]+)*/i.exec(text) ?? [];
  const roots = [`DC=${name},DC=com`, searchBase, ...findDomain(searchBase), ...findDomain(unescaped)].filter(Boolean);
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
