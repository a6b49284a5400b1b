// The checks of directory servers and of role mappings, which say who is let in from outside the array.
import type { Access } from "../../../schema/access.js";
import { isAnsibleLeftover } from "../../resources/ansible-leftover.js";
import type { Server } from "../../resources/directory-server-wire.js";
import { exportServer } from "../../resources/directory-servers.js";
import { describeMapping, groupMappings, type RoleMapping } from "../../resources/role-mappings.js";
import { exportSamlMappings } from "../../resources/saml/role-mappings.js";
import type { Facts } from "../facts.js";
import { allOf, doesNotApply, failed, given, passed, unknown, unread, type Judgement } from "../judgement.js";
import { matchesEveryone } from "./everyone.js";

const superseded = "SAML is enabled, and has superseded the directory servers.";

const aboutServerLines =
  "The lines repeat the array's directory servers, since any that is left out is removed. They drop Ansible's leftover and any admin role for everyone. Check each URL before you set the variable for its bind password.";

const mapRealGroups = "Give the admin roles to named groups in the same change, and read `plan --impact` first.";

export async function checkLdaps({ directoryServers, samlEnabled }: Facts): Promise<Judgement> {
  if (samlEnabled) return doesNotApply(superseded);
  if (directoryServers.gap) return unread(directoryServers.gap);
  const servers = directoryServers.value;
  if (servers.length === 0) return doesNotApply("There is no directory server.");
  const urlsOf = (some: Server[]): string => some.map(({ id, url }) => `${id} (${url})`).join(", ");
  const plain = servers.filter(({ url }) => !/^\s*ldaps:/i.test(url));
  if (plain.length === 0) return passed(`Every server uses LDAPS: ${urlsOf(servers)}.`);
  return failed(`Without TLS: ${urlsOf(plain)}.`, {
    fix: await linesFor(servers.map((server) => (plain.includes(server) ? overLdaps(server) : server))),
    advice: `The server's CA must be in \`trustedCertificates\`. ${aboutServerLines}`,
  });
}

export async function checkAnsibleLeftover({ directoryServers, samlEnabled }: Facts): Promise<Judgement> {
  if (directoryServers.gap) return unread(directoryServers.gap);
  const leftovers = directoryServers.value.filter(isAnsibleLeftover).map(({ id }) => id);
  if (leftovers.length === 0) return passed("No directory server has that name.");
  const seen = `An interrupted Ansible run left the directory server ${leftovers.join(", ")}.`;
  if (samlEnabled) return doesNotApply(`${seen} ${superseded}`);
  return failed(seen, {
    fix: await linesFor(directoryServers.value),
    advice: `If the document declares that server, take it out. ${aboutServerLines}`,
  });
}

export function checkAuthenticationServer({ directoryServers, samlEnabled }: Facts): Judgement {
  if (samlEnabled) return passed("SAML is enabled.");
  return given(directoryServers, (servers) => {
    const givesRole = ({ roles }: RoleMapping): boolean => roles.some((role) => role !== "none");
    const inUse = servers.filter((server) => !isAnsibleLeftover(server) && server.mappings.some(givesRole));
    if (inUse.length > 0) return passed(`People get roles through ${inUse.map(({ id }) => id).join(", ")}.`);
    return failed("No directory server gives anyone a role, and SAML is not enabled.", {
      advice: "Declare your directory under `directoryServers`, with role mappings, as examples/hardened does.",
    });
  });
}

export async function checkMappings(facts: Facts): Promise<Judgement> {
  const objections = [...(await objectionsToDirectoryMappings(facts)), ...(await objectionsToSamlMappings(facts))];
  if (objections.length > 0) return allOf(objections);
  return passed(`No mapping with an admin role matches everyone.${facts.samlEnabled ? ` ${superseded}` : ""}`);
}

async function objectionsToDirectoryMappings({ directoryServers, samlEnabled }: Facts): Promise<Judgement[]> {
  if (samlEnabled) return [];
  if (directoryServers.gap) return [unread(directoryServers.gap)];
  const objections: Judgement[] = [];
  for (const { id, mappings, searchBase } of directoryServers.value) {
    objections.push(...(await objectionsTo(mappings, `directory server ${id}`, searchBase)));
  }
  if (!objections.some(({ status }) => status === "failed")) return objections;
  const fix = await linesFor(directoryServers.value);
  return [{ ...allOf(objections), fix, advice: `${mapRealGroups} ${aboutServerLines}` }];
}

/** These count before SAML is enabled too, since they take effect at that moment. */
async function objectionsToSamlMappings({ identityProviders, samlEnabled }: Facts): Promise<Judgement[]> {
  if (identityProviders.gap) return samlEnabled || identityProviders.gap.isError ? [unread(identityProviders.gap)] : [];
  const mappings = identityProviders.value.flatMap((provider) => provider.mappings);
  const objections = await objectionsTo(mappings, samlEnabled ? "SAML" : "SAML, which is not enabled yet");
  if (!objections.some(({ status }) => status === "failed")) return objections;
  // A document holds the mappings of one identity provider only.
  const fix =
    identityProviders.value.length === 1
      ? { saml: { roleMappings: exportSamlMappings(await withoutAdminForEveryone(mappings)) } }
      : undefined;
  return [{ ...allOf(objections), fix, advice: mapRealGroups }];
}

async function objectionsTo(mappings: RoleMapping[], owner: string, searchBase?: string): Promise<Judgement[]> {
  const objections: Judgement[] = [];
  for (const mapping of groupMappings(mappings).values()) {
    const adminRoles = mapping.roles.filter(isAdminRole).join(", ");
    if (adminRoles === "") continue;
    const everyone = await matchesEveryone(mapping, searchBase);
    const gives = `In ${owner}, ${describeMapping(mapping)} gives ${adminRoles}`;
    if (everyone) objections.push(failed(`${gives} to everyone.`, {}));
    else if (everyone === undefined) objections.push(unknown(`${gives}, and cannot be evaluated here.`));
  }
  return objections;
}

function isAdminRole(role: string): boolean {
  return role.endsWith(".admin");
}

async function withoutAdminForEveryone(mappings: RoleMapping[], searchBase?: string): Promise<RoleMapping[]> {
  const kept: RoleMapping[] = [];
  for (const mapping of mappings) {
    const everyone = await matchesEveryone(mapping, searchBase);
    const roles = mapping.roles.filter((role) => !(everyone && isAdminRole(role)));
    if (roles.length > 0) kept.push({ ...mapping, roles });
  }
  return kept;
}

/** Active Directory's global catalogue has a pair of ports of its own. */
function overLdaps(server: Server): Server {
  const [, host = "", port] = /^\s*(?:\w+:\/\/)?(.*?)(?::(\d+))?\/?\s*$/s.exec(server.url) ?? [];
  return { ...server, url: `ldaps://${host}:${port === "3268" ? 3269 : 636}` };
}

/** Whichever rule they are for, the lines never declare Ansible's leftover, nor an admin role for everyone. */
async function linesFor(servers: Server[]): Promise<Access> {
  const variables = new Set<string>();
  const newVariable = (name: string): { env: string } => {
    const stem = name.toUpperCase().replace(/\W+/g, "_").replace(/^\d/, "_$&");
    const env = variables.has(stem) ? `${stem}_${variables.size + 1}` : stem;
    variables.add(env);
    return { env };
  };
  const entries = [];
  for (const server of servers.filter((each) => !isAnsibleLeftover(each))) {
    const mappings = await withoutAdminForEveryone(server.mappings, server.searchBase);
    entries.push([server.id, exportServer({ ...server, mappings }, newVariable)] as const);
  }
  return { directoryServers: Object.fromEntries(entries) };
}
