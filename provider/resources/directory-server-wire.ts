// Translates a directory server from the document's form, and to and from the form that the API sends (the wire).
import type { DirectoryServer } from "../../schema/desired.js";
import type { Json } from "../api/json.js";
import { escapePattern } from "../formats/pattern/pattern.js";
import { readCaseFlag } from "./case-flag.js";
import { groupMappings, type RoleMapping } from "./role-mappings.js";

/** What the document and the array both tell of a directory server. */
export interface Server {
  id: string;
  url: string;
  domains: string[];
  bindUser?: string;
  searchBase: string;
  usernameAttribute: string;
  groupAttributes: string[];
  mappings: RoleMapping[];
}

export interface DeclaredServer extends Server {
  /** Beside a `bindUser`, it is undefined if the stored password is to be left alone. */
  bindPassword?: string;
  testConnection: boolean;
}

export function serverFromDocument(id: string, server: DirectoryServer): DeclaredServer {
  return {
    id,
    url: server.url,
    domains: server.domains,
    bindUser: server.bind?.user,
    bindPassword: server.bind?.password,
    searchBase: server.searchBase,
    usernameAttribute: server.usernameAttribute ?? "sAMAccountName",
    groupAttributes: server.groupAttributes ?? ["memberOf"],
    testConnection: server.testConnection ?? true,
    mappings: (server.roleMappings ?? []).map(({ group = "", groupPattern, ignoreCase = true, roles }) => ({
      pattern: groupPattern ?? escapePattern(group),
      ignoreCase,
      roles,
    })),
  };
}

/** The masked bind password is not read, so it can never be sent back. */
export function serverFromWire(domain: Json): Server {
  return {
    id: domain.get("id").text(),
    url: domain.get("ldapUrl").text(),
    domains: domain.get("names").texts(),
    bindUser: domain.find("bindLookupUser")?.find("user")?.text() || undefined,
    searchBase: domain.find("searchBase")?.text() ?? "",
    usernameAttribute: domain.find("userAttribute")?.text() ?? "",
    groupAttributes: domain.find("groupAttributes")?.texts() ?? [],
    mappings: wireMappingsOf(domain).map((mapping) => ({
      pattern: mapping.find("groupRegex")?.text() ?? "",
      ignoreCase: readCaseFlag(mapping),
      roles: [mapping.get("name").text()],
    })),
  };
}

export function wireMappingsOf(domain: Json): Json[] {
  return domain.find("roleMapCollection")?.list() ?? [];
}

/**
 * The password goes with every write, since an update may not keep the stored one. The case flag goes in both spellings,
 * since NetApp's own clients disagree on it, and an array drops the one that it does not know.
 */
export function serverToWire(server: DeclaredServer): object {
  return {
    id: server.id,
    ldapUrl: server.url,
    names: server.domains,
    bindLookupUser:
      server.bindUser === undefined ? undefined : { user: server.bindUser, password: server.bindPassword },
    searchBase: server.searchBase,
    userAttribute: server.usernameAttribute,
    groupAttributes: server.groupAttributes,
    roleMapCollection: [...groupMappings(server.mappings).values()].flatMap(({ pattern, ignoreCase, roles }) =>
      roles.map((name) => ({ groupRegex: pattern, ignorecase: ignoreCase, ignoreCase, name })),
    ),
  };
}

/** NetApp's Ansible module adds a directory server of this name while it works, and leaves it if it is interrupted. */
const temporaryName = "ANSIBLE_TMP_DOMAIN";

export function isAnsibleLeftover({ id, domains }: { id: string; domains: string[] }): boolean {
  return [id, ...domains].some((name) => name.toUpperCase().includes(temporaryName));
}
