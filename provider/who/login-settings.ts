// The settings that `who` works from. They come from the document, or with `--live` from the array.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { serverFromDocument } from "../resources/directory-server-wire.js";
import { directoryServers } from "../resources/directory-servers.js";
import type { RoleMapping } from "../resources/role-mappings.js";
import { readSaml } from "../resources/saml/configuration.js";
import { declaredSamlMappings } from "../resources/saml/role-mappings.js";
import {
  declaredServerSettings,
  liveServerSettings,
  sortedById,
  sortedMappings,
  type ServerSettings,
} from "./server-settings.js";
import {
  doubtAbout,
  readAuditLogRestrictions,
  restrictionsFromTest,
  withTestOutcomes,
  type Restriction,
} from "./restrictions.js";
import { declaredPasswords, readPasswords, type LocalPasswords } from "./local-users.js";

/** The settings that decide who can log in to one array. A list is undefined if the document leaves it alone. */
export interface LoginSettings {
  passwords: LocalPasswords;
  servers?: ServerSettings[];
  samlEnabled: boolean;
  samlMappings?: RoleMapping[];
  /** What keeps people out, however they log in. Each of `servers` has these among its own. */
  restrictions: Restriction[];
}

export const samlEnabledNote =
  "SAML is enabled and has superseded the directory servers and local passwords. Only the identity provider knows who has which attribute; try a person's with `who --attribute NAME=VALUE`.";

/** Why an answer is unknown, if it depends on a section that the document leaves out. */
export function notManaged(section: string): string {
  return `the document does not manage ${section} for this array; use --live to read them from the array`;
}

export function declaredLoginSettings(access: Desired): LoginSettings {
  const { directoryServers: declared, localUsers = {}, saml } = access;
  const samlMappings = declaredSamlMappings(access);
  return {
    passwords: declaredPasswords(Object.keys(localUsers)),
    servers:
      declared &&
      sortedById(
        Object.entries(declared).map(([id, each]) =>
          withDeclaredTrust(declaredServerSettings(serverFromDocument(id, each), access), access),
        ),
      ),
    samlEnabled: saml?.enabled ?? false,
    samlMappings: samlMappings && sortedMappings(samlMappings),
    restrictions: [],
  };
}

/** This machine's CAs cannot stand in for the array's where the document leaves the array none but its pre-installed ones. */
function withDeclaredTrust(server: ServerSettings, { trustStore, trustedCertificates = {} }: Desired): ServerSettings {
  const allowsSomeCa =
    !trustStore?.exclusive ||
    (trustStore.keep ?? []).length > 0 ||
    Object.values(trustedCertificates).some(({ pem }) => pem !== undefined);
  if (allowsSomeCa || !server.secure) return server;
  const cause =
    "the document's exclusive trust store allows no CA, so nobody logs in over LDAPS unless the server's CA is pre-installed on the array; declare it in trustedCertificates";
  return { ...server, restrictions: [doubtAbout(server.id, cause)] };
}

/** `withDirectories` has the array test its directory servers, which costs a bind for each. */
export async function readLoginSettings(
  array: ArrayClient,
  access: Desired,
  { others, withSaml, withDirectories }: { others: Desired[]; withSaml: boolean; withDirectories: boolean },
): Promise<LoginSettings> {
  const samlEnabled = Boolean((await array.connect()).samlEnabled);
  const stored = await directoryServers.read(array, { wanted: new Map() });
  const live = withDirectories && !samlEnabled ? await withTestOutcomes(array, stored) : stored;
  const saml = samlEnabled || withSaml ? await readSaml(array) : undefined;
  const restrictions = await readAuditLogRestrictions(array);
  const servers = [...live.values()].map((server) => ({
    ...liveServerSettings(server, access, others),
    restrictions: [...restrictionsFromTest(server), ...restrictions],
  }));
  return {
    passwords: await readPasswords(array),
    servers: sortedById(servers),
    samlEnabled,
    samlMappings: saml && sortedMappings(saml.identityProviders.flatMap(({ mappings }) => mappings)),
    restrictions,
  };
}
