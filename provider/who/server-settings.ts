// A directory server of the document or of an array, in the one form that `who`, `--impact` and the guards work with.
import { uniq } from "es-toolkit";
import type { Desired } from "../../schema/desired.js";
import { usernameAttributeOf } from "../formats/directory-attributes.js";
import { parseServerUrl } from "../directory/socket.js";
import { DirectoryError, type DirectoryQuery } from "../directory/reader.js";
import { normaliseDn } from "../formats/dn.js";
import type { DeclaredServer, Server } from "../resources/directory-server-wire.js";
import { groupMappings, type RoleMapping } from "../resources/role-mappings.js";
import { compareText } from "./effective-roles.js";
import type { Restriction } from "./restrictions.js";

/** A directory server, and how to ask it from here. It holds a secret. */
export interface ServerSettings {
  id: string;
  /** In lower case. */
  domains: string[];
  /** One for each pattern, sorted. */
  mappings: RoleMapping[];
  /** Whether it is reached by LDAPS. */
  secure: boolean;
  /** Undefined if we lack the bind password. */
  query?: DirectoryQuery;
  /** What keeps its people out of one array. Undefined if no array was asked. */
  restrictions?: Restriction[];
}

/** A server of the document, with its mappings as they would be written. */
export function declaredServerSettings(server: DeclaredServer, access: Desired): ServerSettings {
  return createSettings(server, server.bindPassword, access);
}

/**
 * A server that an array names. Anyone who can change the array may have put its URL there, so it gets a password only
 * if the document declares that very account on that very URL, for this array or for one of the `others`.
 */
export function liveServerSettings(server: Server, access: Desired, others: Desired[] = []): ServerSettings {
  const { url, bindUser } = server;
  if (bindUser === undefined) return createSettings(server, undefined, access);
  for (const declaring of [access, ...others]) {
    const same = Object.values(declaring.directoryServers ?? {}).find(
      (each) => each.bind && isSameUrl(each.url, url) && normaliseDn(each.bind.user) === normaliseDn(bindUser),
    );
    if (same?.bind) return createSettings({ ...server, bindUser: same.bind.user }, same.bind.password, declaring);
  }
  return createSettings(server, undefined, access);
}

/** The same server, verified as an array would whose trust store holds the certificates with these fingerprints. */
export function withArrayTrust(settings: ServerSettings, fingerprints: Iterable<string>): ServerSettings {
  const { query } = settings;
  if (!query || !settings.secure) return settings;
  return { ...settings, query: { ...query, arrayTrusts: [...new Set(fingerprints)].sort() } };
}

function createSettings(server: Server, password: string | undefined, access: Desired): ServerSettings {
  const { id, url, bindUser: user, searchBase, groupAttributes } = server;
  const usernameAttribute = usernameAttributeOf(server.usernameAttribute);
  const domains = uniq(server.domains.map((domain) => domain.trim().toLowerCase()));
  const settings = { id, domains, mappings: sortedMappings(server.mappings), secure: /^\s*ldaps:/i.test(url) };
  const lacksPassword = user !== undefined && password === undefined;
  if (lacksPassword) return settings;
  const bind = user === undefined || password === undefined ? undefined : { user, password };
  const trustedCertificates = Object.values(access.trustedCertificates ?? {}).flatMap(({ pem }) => pem ?? []);
  return { ...settings, query: { url, bind, searchBase, usernameAttribute, groupAttributes, trustedCertificates } };
}

/** Arrays reorder their lists, and equal settings must give equal answers. */
export function sortedMappings(mappings: RoleMapping[]): RoleMapping[] {
  return [...groupMappings(mappings)].sort(([a], [b]) => compareText(a, b)).map(([, mapping]) => mapping);
}

/** Arrays reorder their servers too. */
export function sortedById(servers: ServerSettings[]): ServerSettings[] {
  return servers.toSorted((a, b) => compareText(a.id, b.id));
}

/** Gives a note if only this machine's CAs verified the directory, and no array has tested that it trusts it too. */
export function trustNotes({ id, secure, query, restrictions }: ServerSettings): string[] {
  const wasTestedByArray = restrictions !== undefined;
  if (!secure || wasTestedByArray || query?.trustedCertificates.length !== 0) return [];
  return [
    `The document declares no trustedCertificates, so directory server ${id} was verified with this machine's CAs. Its people can log in only if the array trusts that CA too; check with --live.`,
  ];
}

export function isSameUrl(one: string, other: string): boolean {
  try {
    return parseServerUrl(one).url === parseServerUrl(other).url;
  } catch (error) {
    if (error instanceof DirectoryError) return false;
    throw error;
  }
}
