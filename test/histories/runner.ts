import { rolesOf } from "./observe.js";
import { canManage } from "./people.js";

/** Whoever runs the tool on one array. */
export interface Runner {
  kind: "admin" | "directory user" | "token";
  /** The `auth` of the document. */
  auth: object;
  /** The same credentials for the simulator's own requests, for each controller. */
  callers: object[];
}

const controllers = ["a", "b"];

/**
 * Chooses as people would: under SAML a token, else the directory user if they can log in, else admin. Gives nothing if
 * the array can no longer be managed, as after a guard was lifted.
 */
export async function chooseRunner(world, sim, runsAs, previous?): Promise<Runner | undefined> {
  const works = async (runner) => (await canStillManage(world, sim, runner.callers)) && runner;
  if (sim.snapshot().saml.enabled) {
    if (previous?.kind === "token" && (await works(previous))) return previous;
    const tokens = await Promise.all(
      controllers.map((controller) => sim.saml.token("jo", { controller }).catch(() => "")),
    );
    const callers = controllers.map((controller, index) => ({ controller, token: tokens[index] }));
    return (await works({ kind: "token", auth: { token: tokens }, callers })) || undefined;
  }
  const directoryUser = runsAs && withPassword("directory user", `${runsAs}@corp.example.com`, `${runsAs}-password`);
  return (directoryUser && (await works(directoryUser))) || withPassword("admin", "admin", sim.adminPassword);
}

function withPassword(kind, user, password) {
  const callers = controllers.map((controller) => ({ controller, user, password }));
  return { kind, auth: { username: user, password }, callers };
}

/** Whether these credentials get Security admin and Monitor on both controllers. */
export async function canStillManage(world, sim, callers) {
  for (const caller of callers) if (!canManage(await rolesOf(world, sim, caller))) return false;
  return true;
}
