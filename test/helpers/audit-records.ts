import { once } from "node:events";
import { Agent, request } from "node:https";

/** Adds records after those in the log, by logouts without a login. They share one connection, since a handshake for each would take seconds. */
export async function addRecords(sim, count) {
  const agent = new Agent({ keepAlive: true, ca: sim.ca });
  for (let n = 0; n < count; n++) {
    const logout = request(`${sim.controllers[0]}/devmgr/utils/login`, { method: "DELETE", agent }).end();
    const [response] = await once(logout, "response");
    await once(response.resume(), "end");
  }
  agent.destroy();
}
