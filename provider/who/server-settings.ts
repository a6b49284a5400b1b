import type { Desired } from "../../schema/desired.js";
import { usernameAttributeOf } from "../formats/directory-attributes.js";
import { parseServerUrl } from "../directory/socket.js";
import { DirectoryError, type DirectoryQuery } from "../directory/reader.js";
import { normaliseDn } from "../formats/dn.js";
import type { DeclaredServer, Server } from "../resources/directory-server-wire.js";
import { groupMappings, type RoleMapping } from "../resources/role-mappings.js";
import type { Barrier } from "./restrictions.js";

/** A directory server, and how to ask it from here. It holds a secret. */
export interface ServerSettings {
  id: string;
  /** In lower case. */
  domains: string[];
  /** One for each pattern, in a steady order. */
  mappings: RoleMapping[];
  /** Whether it is reached by LDAPS. */
  secure: boolean;
  /** Undefined if we lack the bind password. */
  query?: DirectoryQuery;
  /** What keeps its people out of one array. Undefined if no array was asked. */
  barriers?: Barrier[];
}

/** A server of the document, with its mappings as they would be written. */
export function declaredServerSettings(server: DeclaredServer, access: Desired): ServerSettings {
  return sourceOf(server, server.bindPassword, access);
}

/**
 * A server that an array names. Anyone who can change the array may have put its URL there, so it gets a password only
 * if the document declares that very account on that very URL, for this array or for one of the `others`.
 */
export function liveServerSettings(server: Server, access: Desired, others: Desired[] = []): ServerSettings {
  const { url, bindUser } = server;
  if (bindUser === undefined) return sourceOf(server, undefined, access);
  for (const declaring of [access, ...others]) {
    const same = Object.values(declaring.directoryServers ?? {}).find(
      (each) => each.bind && isSameUrl(each.url, url) && normaliseDn(each.bind.user) === normaliseDn(bindUser),
    );
    if (same?.bind) return sourceOf({ ...server, bindUser: same.bind.user }, same.bind.password, declaring);
  }
  return sourceOf(server, undefined, access);
}

/** The same server, verified as an array would whose trust store holds the certificates with these fingerprints. */
export function withArrayTrust(source: ServerSettings, fingerprints: Iterable<string>): ServerSettings {
  const { query } = source;
  if (!query || !source.secure) return source;
  return { ...source, query: { ...query, arrayTrusts: [...new Set(fingerprints)].sort() } };
}

function sourceOf(server: Server, password: string | undefined, access: Desired): ServerSettings {
  const { id, url, bindUser: user, searchBase, groupAttributes } = server;
  const usernameAttribute = usernameAttributeOf(server.usernameAttribute);
  const domains = [...new Set(server.domains.map((domain) => domain.trim().toLowerCase()))];
  const source = { id, domains, mappings: steadyMappings(server.mappings), secure: /^\s*ldaps:/i.test(url) };
  if (user !== undefined && password === undefined) return source;
  const bind = user === undefined || password === undefined ? undefined : { user, password };
  const trustedCertificates = Object.values(access.trustedCertificates ?? {}).flatMap(({ pem }) => pem ?? []);
  return { ...source, query: { url, bind, searchBase, usernameAttribute, groupAttributes, trustedCertificates } };
}

/** Arrays reorder their lists, and equal settings must give equal answers. */
export function steadyMappings(mappings: RoleMapping[]): RoleMapping[] {
  return [...groupMappings(mappings)].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, mapping]) => mapping);
}

export function isSameUrl(one: string, other: string): boolean {
  try {
    return parseServerUrl(one).url === parseServerUrl(other).url;
  } catch (error) {
    if (error instanceof DirectoryError) return false;
    throw error;
  }
}
