import type { Desired } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { serverFromDocument } from "../../resources/directory-server-wire.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { groupMappings, type RoleMapping } from "../../resources/role-mappings.js";
import { readSaml } from "../../resources/saml/configuration.js";
import { declaredSamlMappings } from "../../resources/saml/role-mappings.js";
import { declaredSource, liveSource, type Source } from "../directory-query.js";
import { compareText } from "./standing.js";

/** The settings that decide who can log in to one array. A list is undefined if the document leaves it alone. */
export interface WaysIn {
  sources?: Source[];
  samlEnabled: boolean;
  samlMappings?: RoleMapping[];
}

export const supersededNote =
  "SAML is enabled and has superseded the directory servers and local passwords. Only the identity provider knows who has which attribute; try a person's with --attribute NAME=VALUE.";

export function notManaged(section: string): string {
  return `the document does not manage ${section} for this array; use --live to read them from the array`;
}

export function declaredWaysIn(access: Desired): WaysIn {
  const { directoryServers: servers, saml } = access;
  const samlMappings = declaredSamlMappings(access);
  return {
    sources:
      servers &&
      byId(Object.entries(servers).map(([id, each]) => declaredSource(serverFromDocument(id, each), access))),
    samlEnabled: saml?.enabled ?? false,
    samlMappings: samlMappings && [...groupMappings(samlMappings).values()],
  };
}

export async function liveWaysIn(
  array: ArrayClient,
  access: Desired,
  { others, withSaml }: { others: Desired[]; withSaml: boolean },
): Promise<WaysIn> {
  const samlEnabled = Boolean((await array.connect()).samlEnabled);
  const servers = await directoryServers.read(array, { wanted: new Map() });
  const saml = samlEnabled || withSaml ? await readSaml(array) : undefined;
  return {
    sources: byId([...servers.values()].map((server) => liveSource(server, access, others))),
    samlEnabled,
    samlMappings: saml && [...groupMappings(saml.identityProviders.flatMap(({ mappings }) => mappings)).values()],
  };
}

/** Arrays reorder their lists, and equal settings must give equal answers. */
function byId(sources: Source[]): Source[] {
  return sources.sort((a, b) => compareText(a.id, b.id));
}
