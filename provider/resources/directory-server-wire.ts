// Translates a directory server from the document's form, and to and from the form that the API sends (the wire).
import type { DirectoryServer } from "../../schema/desired.js";
import type { Json } from "../api/json.js";
import { escapePattern } from "../formats/pattern/pattern.js";
import { compareMappings, groupMappings, type RoleMapping } from "./role-mappings.js";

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

// A directory's role mapping has a flag to ignore case. NetApp's clients spell it in two ways, and an array may keep
// either or neither. Only a mapping that comes back with the flag shows that it keeps one.

interface HasMappings {
  mappings: RoleMapping[];
}

const spellings = ["ignorecase", "ignoreCase"];

const remedy = "Declare `ignoreCase: false` for each, and write its group in the case that the directory uses.";

export const caseFlagNotKept = `The server was written, but this array does not keep the flag to ignore case, in either spelling. Its role mappings match only the exact case. ${remedy}`;

export function caseFlagMayNotBeKept(id: string): string {
  return `Directory server ${id} holds mappings that match only the exact case, and are declared to ignore it. If they stay so after \`apply\`, this array does not keep that flag. In that event: ${remedy}`;
}

export const caseFlagInDoubt = "the array may not keep the flag to ignore case, which its mappings lack now";

export const caseFlagsDisagree =
  "The array gives a role mapping's flag to ignore case in two spellings, with different values. It was taken to ignore case, which only a login can confirm.";

/** A spelling that the array does not use stays false, so where the two disagree, the one that is set counts. */
export function readCaseFlag(mapping: Json): boolean {
  return flagsOf(mapping).includes(true);
}

export function hasDisagreeingCaseFlags(mapping: Json): boolean {
  return new Set(flagsOf(mapping)).size > 1;
}

export function withoutCaseFlag(mappings: RoleMapping[]): RoleMapping[] {
  return mappings.map((mapping) => ({ ...mapping, ignoreCase: false }));
}

/** Whether any mapping of these servers is set to ignore case. */
export function showsCaseFlag(servers: Iterable<HasMappings>): boolean {
  return [...servers].some(({ mappings }) => mappings.some(({ ignoreCase }) => ignoreCase));
}

/** Whether the array holds just what the declared mappings become if it drops the flag. */
export function lacksOnlyCaseFlag(want: HasMappings, have: HasMappings | undefined): boolean {
  // Mappings that differ only in case are written as one, so it is that one which comes back.
  const written = [...groupMappings(want.mappings).values()];
  return (
    have !== undefined && showsCaseFlag([want]) && compareMappings(withoutCaseFlag(written), have.mappings).length === 0
  );
}

/** Whether the array seems not to keep the flag. A read cannot be sure, since someone may have cleared every flag. */
export function mayDropCaseFlag(want: HasMappings, have: HasMappings | undefined, all: Iterable<HasMappings>): boolean {
  return lacksOnlyCaseFlag(want, have) && !showsCaseFlag(all);
}

function flagsOf(mapping: Json): boolean[] {
  return spellings.flatMap((spelling) => mapping.find(spelling)?.boolean() ?? []);
}
