import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { serverFromDocument } from "../resources/directory-server-wire.js";
import { directoryServers } from "../resources/directory-servers.js";
import type { RoleMapping } from "../resources/role-mappings.js";
import { readSaml } from "../resources/saml/configuration.js";
import { declaredSamlMappings } from "../resources/saml/role-mappings.js";
import { declaredServerSettings, liveServerSettings, steadyMappings, type ServerSettings } from "./server-settings.js";
import type { Barrier } from "./restrictions.js";
import { auditLogBarriers } from "./full-audit-log.js";
import { declaredPasswords, readPasswords, type LocalPasswords } from "./local-users.js";
import { barriersByTest, withTests } from "./server-restrictions.js";
import { compareText } from "./effective-roles.js";

/** The settings that decide who can log in to one array. A list is undefined if the document leaves it alone. */
export interface LoginSettings {
  passwords: LocalPasswords;
  sources?: ServerSettings[];
  samlEnabled: boolean;
  samlMappings?: RoleMapping[];
  /** What keeps people out, whichever way they come. Each source has these among its own. */
  barriers: Barrier[];
}

export const supersededNote =
  "SAML is enabled and has superseded the directory servers and local passwords. Only the identity provider knows who has which attribute; try a person's with --attribute NAME=VALUE.";

export function notManaged(section: string): string {
  return `the document does not manage ${section} for this array; use --live to read them from the array`;
}

export function declaredLoginSettings(access: Desired): LoginSettings {
  const { directoryServers: servers, localUsers = {}, saml } = access;
  const samlMappings = declaredSamlMappings(access);
  return {
    passwords: declaredPasswords(Object.keys(localUsers)),
    sources:
      servers &&
      byId(Object.entries(servers).map(([id, each]) => declaredServerSettings(serverFromDocument(id, each), access))),
    samlEnabled: saml?.enabled ?? false,
    samlMappings: samlMappings && steadyMappings(samlMappings),
    barriers: [],
  };
}

/** `withDirectories` has the array test its directory servers, which costs a bind for each. */
export async function readLoginSettings(
  array: ArrayClient,
  access: Desired,
  { others, withSaml, withDirectories }: { others: Desired[]; withSaml: boolean; withDirectories: boolean },
): Promise<LoginSettings> {
  const samlEnabled = Boolean((await array.connect()).samlEnabled);
  const stored = await directoryServers.read(array, { wanted: new Map() });
  const servers = withDirectories && !samlEnabled ? await withTests(array, stored) : stored;
  const saml = samlEnabled || withSaml ? await readSaml(array) : undefined;
  const barriers = await auditLogBarriers(array);
  const sources = [...servers.values()].map((server) => ({
    ...liveServerSettings(server, access, others),
    barriers: [...barriersByTest(server), ...barriers],
  }));
  return {
    passwords: await readPasswords(array),
    sources: byId(sources),
    samlEnabled,
    samlMappings: saml && steadyMappings(saml.identityProviders.flatMap(({ mappings }) => mappings)),
    barriers,
  };
}

/** Arrays reorder their lists, and equal settings must give equal answers. */
export function byId(sources: ServerSettings[]): ServerSettings[] {
  return sources.sort((a, b) => compareText(a.id, b.id));
}
