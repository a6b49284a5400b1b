import { directoryPeople, localUsers, samlPeopleOf } from "./people.js";

/** What an array is like at one moment. */
export interface Observation {
  configuration: object;
  /** The roles of everyone who got in, by login name: `admin`, `jo@corp.example.com`, or `saml:jo`. */
  roles: Record<string, string[]>;
  lockedOut: string[];
  logIsFull: boolean;
}

/** Looks at an array, and logs in to it as everyone. */
export async function observe(world, sim): Promise<Observation> {
  // A request waits until the web servers have restarted, if the last run left them at it.
  await sim.rehearse(() => sim.request("GET", "/devmgr/utils/about", undefined, { token: "none" }));
  const configuration = sim.snapshot();
  const roles = {};
  for (const [name, caller] of loginsFor(configuration)) {
    const given = await rolesOf(world, sim, caller);
    if (given.length > 0) roles[name] = given;
  }
  return { configuration, roles, lockedOut: sim.lockedOut(), logIsFull: sim.auditLog.state() === "full" };
}

/** What is observed on a new array with this configuration. Nothing else happens to that array, so once is enough. */
export async function observeOnNewArray(world, configuration) {
  const key = JSON.stringify([configuration, world.directory.bindPassword]);
  if (!world.seenOnSpare.has(key)) {
    world.spare.restore(configuration);
    world.seenOnSpare.set(key, await observe(world, world.spare));
  }
  return world.seenOnSpare.get(key);
}

function loginsFor({ passwords, directoryServers, saml }) {
  const domains = new Set(directoryServers.flatMap(({ names }) => names.map((name) => name.toLowerCase())));
  const withPasswords = [
    ...localUsers.map((user) => ({ user, password: passwords[user] ?? "none was set" })),
    ...[...domains].flatMap((domain) =>
      directoryPeople.map(({ name }) => ({ user: `${name}@${domain}`, password: `${name}-password` })),
    ),
  ];
  return [
    ...withPasswords.map((caller) => [caller.user, caller]),
    ...(saml.enabled ? samlPeopleOf().map(({ name }) => [`saml:${name}`, { samlPerson: name }]) : []),
  ];
}

/**
 * The roles that a real login gets, or none if it is turned away. Each is a rehearsal of its own, so a refused login
 * brings nobody nearer to a lock-out, and a good one clears no failures that the tool caused.
 */
export function rolesOf({ directory }, sim, { samlPerson, ...caller }) {
  async function logIn() {
    if (samlPerson) return sim.saml.roles(samlPerson, caller);
    const { status, body } = await sim.request("GET", "/storage-systems/1/ldap/roles", undefined, caller);
    return status === 200 ? body.userRoles : [];
  }
  return directory.rehearse(() => sim.rehearse(async () => [...(await logIn())].sort()));
}
