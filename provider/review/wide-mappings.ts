// Finds the admin mappings whose pattern matches everyone in the real directory, however narrow it looks.
import { memoize } from "es-toolkit";
import { asLiteral } from "../formats/pattern/pattern.js";
import type { RoleMapping } from "../resources/role-mappings.js";
import type { Directories } from "../who/directories.js";
import type { LoginSettings } from "../who/login-settings.js";
import { reviewMappings } from "../who/findings.js";
import type { ServerSettings } from "../who/server-settings.js";

export interface WideMapping extends Pick<RoleMapping, "pattern" | "ignoreCase"> {
  serverId: string;
}

export type WideMappingFinder = (settings: LoginSettings) => Promise<WideMapping[]>;

export function isAdminRole(role: string): boolean {
  return role.endsWith(".admin");
}

/** Pass the `directories` that listed the people, so that their cached listings are used and no search is repeated. */
export function createWideMappingFinder(directories: Directories): WideMappingFinder {
  const ofServer = memoize((server: ServerSettings) => findOnServer(server, directories), {
    getCacheKey: JSON.stringify,
  });
  return async ({ samlEnabled, servers = [] }) =>
    samlEnabled ? [] : (await Promise.all(servers.map(ofServer))).flat();
}

async function findOnServer(server: ServerSettings, directories: Directories): Promise<WideMapping[]> {
  const patterns = server.mappings.filter(
    ({ pattern, roles }) => roles.some(isAdminRole) && asLiteral(pattern) === undefined,
  );
  if (patterns.length === 0 || server.domains.length === 0) return [];
  const { answer: roster } = await directories.list(server);
  if (!roster) return [];
  return (await reviewMappings(patterns, roster))
    .filter(({ kind }) => kind === "everyone")
    .map(({ mapping: { pattern, ignoreCase } }) => ({ serverId: server.id, pattern, ignoreCase }));
}
