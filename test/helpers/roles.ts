import { system } from "./planning.js";

export const admins = ["security.admin", "storage.monitor"];
export const monitors = ["storage.monitor"];

/** The roles that someone of the built-in directory really gets, by logging in. Whoever is refused has none. */
export async function rolesOf(sim, name) {
  const caller = { user: `${name}@corp.example.com`, password: `${name}-password` };
  const { status, body } = await sim.request("GET", `${system}/ldap/roles`, undefined, caller);
  // A refusal counts as a failed login, and a good one sets that count back.
  await sim.request("GET", `${system}/ldap/roles`);
  return status === 200 ? body.userRoles.toSorted() : [];
}
