import { rolesOf } from "../../../histories/observe.js";
import { localUsers } from "../../../histories/people.js";

/** What a refresh shows in place of a secret that the array does not give away. */
const standIn = "(on the array)";

/** Nobody can log in with the text that stands for a secret, and the array holds it nowhere else either. */
export async function standInIsNoPassword(world, sim) {
  const faults = [];
  for (const user of localUsers) {
    const roles = await rolesOf(world, sim, { user, password: standIn });
    if (roles.length > 0) faults.push(`Anyone can log in as ${user} with the password ${standIn}`);
  }
  if (JSON.stringify(sim.snapshot()).includes(standIn)) faults.push(`The array holds the text ${standIn}`);
  return faults;
}
