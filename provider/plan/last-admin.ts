// Marks a plan after which no directory or SAML user is Security admin. The guard `own-access` looks only after whoever
// runs the plan, and the local admin loses nothing by it.
import { isExampleUrl } from "../directory/socket.js";
import type { DeclaredServer, Server } from "../resources/directory-server-wire.js";
import { directoryServers } from "../resources/directory-servers.js";
import { mappingKey, type RoleMapping } from "../resources/role-mappings.js";
import { readSaml } from "../resources/saml/configuration.js";
import { samlEnabled } from "../resources/saml/enabled.js";
import { samlRoleMappings } from "../resources/saml/role-mappings.js";
import { stepsOf, readEntriesAfter } from "../resources/step.js";
import { rolesGivenBy, type EffectiveRoles } from "../who/effective-roles.js";
import { declaredServerSettings } from "../who/server-settings.js";
import type { Proposal } from "./steps.js";

const noAdminLeft = "afterwards no directory or SAML user is Security admin";

export async function markLastAdmin(draft: Proposal & { samlEnabled?: boolean }): Promise<void> {
  const { array, steps } = draft;
  const [enabling] = stepsOf(samlEnabled, steps);
  const [remapping] = stepsOf(samlRoleMappings, steps);
  const serverStep = stepsOf(directoryServers, steps).at(-1);
  const readSamlAdmins = async (): Promise<RoleMapping[]> =>
    listAdminMappings(remapping?.want ?? (await readSaml(array)).identityProviders[0]?.mappings ?? []);

  // SAML supersedes the directory servers.
  if (draft.samlEnabled || enabling?.want) {
    const step = remapping ?? enabling;
    if (step && (await readSamlAdmins()).length === 0) step.change.effects.push(noAdminLeft);
    return;
  }
  const step = serverStep ?? (remapping && (await readSamlAdmins()).length === 0 ? remapping : undefined);
  if (!step || (await mayHaveDirectoryAdmin(draft, mayBeAdminDirectly))) return;
  const mayBeNested = await mayHaveDirectoryAdmin(draft, mayBeAdmin);
  step.change.effects.push(mayBeNested ? `${noAdminLeft}, unless the array follows nested groups` : noAdminLeft);
}

function mayBeAdmin({ possible }: EffectiveRoles): boolean {
  return possible.includes("security.admin");
}

function mayBeAdminDirectly(roles: EffectiveRoles): boolean {
  const direct = [...roles.matched, ...roles.undecided.filter((mapping) => !roles.nested.includes(mapping))];
  return mayBeAdmin(roles) && rolesGivenBy(direct).includes("security.admin");
}

/** The directory is asked only if the plan replaces every mapping that gave the role, as a mistyped group does. */
async function mayHaveDirectoryAdmin(
  { array, access, steps, directories }: Proposal,
  counts: (roles: EffectiveRoles) => boolean,
): Promise<boolean> {
  const listGrants = (servers: Iterable<Server>): string[] =>
    [...servers].flatMap(({ searchBase, mappings }) =>
      listAdminMappings(mappings).map((mapping) => `${searchBase.toLowerCase()} ${mappingKey(mapping)}`),
    );
  const before = listGrants((await readEntriesAfter(directoryServers, array, [])).values());
  const after = listGrants((await readEntriesAfter(directoryServers, array, steps)).values());
  if (after.length === 0) return false;
  if (before.length === 0 || after.some((grant) => before.includes(grant))) return true;

  const mayListAdmin = async (server: DeclaredServer): Promise<boolean> => {
    if (isExampleUrl(server.url)) return true;
    const { answer: roster } = await directories.list(declaredServerSettings(server, access));
    if (!roster || roster.incomplete !== undefined) return true;
    return roster.people.some((person) => counts(roster.resolveRoles(person)));
  };
  for (const { want } of stepsOf(directoryServers, steps)) {
    if (want && listAdminMappings(want.mappings).length > 0 && (await mayListAdmin(want))) return true;
  }
  return false;
}

function listAdminMappings(mappings: RoleMapping[]): RoleMapping[] {
  return mappings.filter(({ roles }) => roles.includes("security.admin"));
}
