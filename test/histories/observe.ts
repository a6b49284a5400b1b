import { directoryPeople, localUsers, samlPeopleOf } from "./people.js";

/** What an array is like at one moment. */
export interface Observation {
  configuration: object;
  /** The roles of everyone who got in, by login name: `admin`, `jo@corp.example.com`, or `saml:jo`. */
  roles: Record<string, string[]>;
  /** Whether each directory server passes the array's own test, by id. Empty where admin cannot log in to ask. */
  passesTest: Record<string, boolean>;
  lockedOut: string[];
  logIsFull: boolean;
}

/** Looks at an array, and logs in to it as everyone. */
export async function observe(world, sim): Promise<Observation> {
  // A request waits until the web servers have restarted, if the last run left them at it.
  await sim.rehearse(() => sim.request("GET", "/devmgr/utils/about", undefined, { token: "none" }));
  const state = {
    configuration: sim.snapshot(),
    lockedOut: sim.lockedOut(),
    logIsFull: sim.auditLog.state() === "full",
  };
  // Logins are slow, and depend on nothing else. Most runs change little, and the arrays of a fleet are alike.
  const key = JSON.stringify([state, world.directory.bindPassword, sim === world.spare]);
  if (!world.loginsSeen.has(key)) world.loginsSeen.set(key, await tryLogins(world, sim, state.configuration));
  return { ...state, ...world.loginsSeen.get(key) };
}

async function tryLogins(world, sim, configuration) {
  const roles = {};
  for (const [name, caller] of loginsFor(configuration)) {
    const given = await rolesOf(world, sim, caller);
    if (given.length > 0) roles[name] = given;
  }
  if (!roles.admin || configuration.directoryServers.length === 0) return { roles, passesTest: {} };
  const { body } = await rehearse(world, sim, () => sim.request("POST", "/storage-systems/1/ldap/test"));
  const passed = ({ result }) => !Object.values(result).includes("failed");
  return { roles, passesTest: Object.fromEntries(body.map((test) => [test.id.toLowerCase(), passed(test)])) };
}

function rehearse({ directory }, sim, work) {
  return directory.rehearse(() => {
    directory.unlock();
    return sim.rehearse(work);
  });
}

/** What is observed on a new array with this configuration. */
export function observeOnNewArray(world, configuration) {
  world.spare.restore(configuration);
  return observe(world, world.spare);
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
export function rolesOf(world, sim, { samlPerson, ...caller }) {
  async function logIn() {
    if (samlPerson) return sim.saml.roles(samlPerson, caller);
    const { status, body } = await sim.request("GET", "/storage-systems/1/ldap/roles", undefined, caller);
    return status === 200 ? body.userRoles : [];
  }
  return rehearse(world, sim, async () => [...(await logIn())].sort());
}
