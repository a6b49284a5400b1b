import { randomUUID } from "node:crypto";
import { Type, type Static } from "@sinclair/typebox";
import { inReplyOrder, inStoredCase, type SimAssumptions } from "../array/assumptions.js";
import { MappedRole, type DirectoryServer } from "../array/configuration.js";
import { endLogins } from "../array/logins.js";
import type { ArrayModel } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { securityAdmins as roles } from "../array/roles.js";
import { testDirectory } from "../network/ldap.js";
import {
  bodyOf,
  flagOf,
  found,
  noContent,
  ok,
  system,
  type Answer,
  type Call,
  type Operation,
} from "../web/operation.js";

const Mapping = Type.Object({
  groupRegex: Type.Optional(Type.String()),
  ignorecase: Type.Optional(Type.Boolean()),
  ignoreCase: Type.Optional(Type.Boolean()),
  name: MappedRole,
});
/** A directory server as a client sends it. The API calls it a domain. */
const Domain = Type.Object({
  id: Type.Optional(Type.String()),
  ldapUrl: Type.String(),
  names: Type.Array(Type.String({ pattern: "^[\\w.-]+$" }), { minItems: 1 }),
  bindLookupUser: Type.Optional(Type.Object({ user: Type.String(), password: Type.Optional(Type.String()) })),
  searchBase: Type.Optional(Type.String()),
  userAttribute: Type.Optional(Type.String()),
  groupAttributes: Type.Array(Type.String()),
  roleMapCollection: Type.Optional(Type.Array(Mapping)),
});
type Domain = Static<typeof Domain>;

const passwordMask = "***";
const path = `${system}/ldap`;

export const directoryServerOperations: Operation[] = [
  { method: "GET", path, roles, handle: listServers },
  {
    method: "POST",
    path,
    roles,
    handle: (call) => replaceServers(call, bodyOf(call, Type.Object({ ldapDomains: Type.Array(Domain) })).ldapDomains),
  },
  { method: "DELETE", path, roles, handle: (call) => replaceServers(call, []) },
  { method: "POST", path: `${path}/addDomain`, roles, handle: addServer },
  { method: "POST", path: `${path}/test`, roles, handle: testServers },
  { method: "POST", path: `${path}/{domain-id}`, roles, handle: updateServer },
  {
    method: "GET",
    path: `${path}/{id}`,
    roles,
    handle: (call) => ok(describe(call.array, serverOf(call.array, call.params.id))),
  },
  { method: "DELETE", path: `${path}/{id}`, roles, handle: removeServer },
];

function serverOf({ configuration }: ArrayModel, wanted: string | undefined): DirectoryServer {
  return found(
    configuration.directoryServers.find(({ id }) => id === wanted),
    "directory server",
  );
}

function listServers({ array }: Call): Answer {
  const servers = inReplyOrder(array.assumptions, array.configuration.directoryServers);
  return ok({ ldapDomains: servers.map((server) => describe(array, server)) });
}

function describe({ assumptions }: ArrayModel, server: DirectoryServer): object {
  const mappings = inReplyOrder(assumptions, server.roleMapCollection);
  const described = {
    ...server,
    bindLookupUser: server.bindLookupUser && { user: server.bindLookupUser.user, password: passwordMask },
    names: inReplyOrder(assumptions, server.names),
    groupAttributes: inReplyOrder(assumptions, server.groupAttributes),
    roleMapCollection: mappings,
  };
  if (assumptions.repliesAsDescribed) return described;
  const roleMapCollection = mappings.map(({ ignorecase, ...mapping }) => ({
    ...mapping,
    ...(assumptions.caseFlagSpelling === "both" && { ignorecase }),
    ignoreCase: ignorecase,
  }));
  return { ...described, roleMapCollection, filterBase: `${server.userAttribute}=%s` };
}

async function addServer(call: Call): Promise<Answer> {
  const { array } = call;
  const server = await checkAndConvert(call, bodyOf(call, Domain));
  storeServers(array, [...array.configuration.directoryServers, server]);
  return listServers(call);
}

async function updateServer(call: Call): Promise<Answer> {
  const { array } = call;
  const { id } = serverOf(array, call.params["domain-id"]);
  const updated = await checkAndConvert(call, { ...bodyOf(call, Domain), id });
  // Looked up again, since it may have been removed during the connection test.
  const current = serverOf(array, id);
  storeServers(
    array,
    array.configuration.directoryServers.map((server) => (server === current ? updated : server)),
  );
  endLogins(array, (login) => login !== call.login);
  return listServers(call);
}

function removeServer(call: Call): Answer {
  const { array } = call;
  const removed = serverOf(array, call.params.id);
  storeServers(
    array,
    array.configuration.directoryServers.filter((server) => server !== removed),
  );
  endLogins(array, (login) => login !== call.login);
  return noContent;
}

async function replaceServers(call: Call, domains: Domain[]): Promise<Answer> {
  const { array } = call;
  const servers = await Promise.all(domains.map((domain) => checkAndConvert(call, domain)));
  const hadServers = array.configuration.directoryServers.length > 0;
  storeServers(array, servers);
  if (hadServers) endLogins(array, (login) => login !== call.login);
  return listServers(call);
}

function storeServers({ configuration, assumptions }: ArrayModel, servers: DirectoryServer[]): void {
  if (new Set(servers.map(({ id }) => id)).size < servers.length)
    throw new Refusal(422, "A directory server with this id exists already.", ["id"]);
  const domains = servers.flatMap(({ names }) => [...new Set(names.map((name) => name.toLowerCase()))]);
  if (!assumptions.serversShareDomain && new Set(domains).size < domains.length)
    throw new Refusal(422, "Another directory server has this domain name.", ["names"]);
  const adds = servers.some(({ id }) => !configuration.directoryServers.some((server) => server.id === id));
  if (adds && assumptions.directoryTurnsOffSymbol) configuration.symbolEnabled = false;
  configuration.directoryServers = servers;
}

async function testServers({ array, controller }: Call): Promise<Answer> {
  const servers = inReplyOrder(array.assumptions, array.configuration.directoryServers);
  return ok(
    await Promise.all(
      servers.map(async (server) => ({ id: server.id, result: (await testDirectory(controller, server)).result })),
    ),
  );
}

/** Gives the server to store, once its URL is valid and, unless the caller skips it, its connection test has passed. */
async function checkAndConvert(call: Call, domain: Domain): Promise<DirectoryServer> {
  if (!/^ldaps?:\/\/[^/@]+:\d+\/?$/i.test(domain.ldapUrl) || !URL.canParse(domain.ldapUrl)) {
    throw new Refusal(422, "The URL must be ldap://host:port or ldaps://host:port.", ["ldapUrl"]);
  }
  const server = toServer(call.array, domain);
  if (flagOf(call, "skipTest")) return server;
  const { failure } = await testDirectory(call.controller, server);
  if (failure !== undefined) throw new Refusal(422, `The test of ${server.ldapUrl} did not pass: ${failure}`);
  return server;
}

/**
 * Attribute names and the bind account keep their case: NetApp's module compares those exactly, and finds no change.
 */
function toServer(array: ArrayModel, domain: Domain): DirectoryServer {
  const { assumptions } = array;
  const { bindLookupUser, roleMapCollection = [] } = domain;
  return {
    id: domain.id || randomUUID(),
    ldapUrl: inStoredCase(assumptions, domain.ldapUrl),
    names: domain.names.map((name) => inStoredCase(assumptions, name)),
    ...(bindLookupUser && { bindLookupUser: { user: bindLookupUser.user, password: bindPasswordOf(array, domain) } }),
    searchBase: inStoredCase(assumptions, domain.searchBase ?? ""),
    userAttribute: domain.userAttribute ?? "sAMAccountName",
    groupAttributes: domain.groupAttributes,
    roleMapCollection: roleMapCollection.map((mapping) => ({
      groupRegex: mapping.groupRegex ?? "",
      ignorecase: caseFlagOf(assumptions, mapping),
      name: mapping.name,
    })),
  };
}

/** A spelling that the array does not read is dropped without a word, as any unknown field is. */
function caseFlagOf({ caseFlagSpelling }: SimAssumptions, mapping: Static<typeof Mapping>): boolean {
  if (caseFlagSpelling === "neither") return false;
  if (caseFlagSpelling === "both") return mapping.ignorecase ?? mapping.ignoreCase ?? false;
  return mapping[caseFlagSpelling] ?? false;
}

function bindPasswordOf({ assumptions, configuration }: ArrayModel, domain: Domain): string {
  const given = domain.bindLookupUser?.password ?? "";
  if (!assumptions.updateKeepsBindPassword || (given !== "" && given !== passwordMask)) return given;
  return configuration.directoryServers.find(({ id }) => id === domain.id)?.bindLookupUser?.password ?? given;
}
