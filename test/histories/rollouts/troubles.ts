import { isWrite } from "../assertions/waves-hold.js";

const stalePassword = "a stale bind password";

const troubles = {
  // It drops every connection, and keeps its ports, which something else could take while they were closed.
  dead: (sim) => sim.faults.inject({ fault: "refuse", times: Infinity }),
  "refusing logins": (sim) => sim.faults.inject({ fault: 401, times: Infinity }),
  "cut off": (sim, { directory }) => replaceBindPassword(sim, directory.bindPassword, stalePassword),
  faulty: (sim, _, { fault }) => sim.faults.inject(fault),
  /** After `requests` good ones, it refuses the next request, and every write from then on. */
  stopping(sim, _, { requests }) {
    let seen = 0;
    sim.faults.onRequest((request) => {
      const position = seen++;
      if (position === requests || (position > requests && isWrite(request)))
        sim.faults.inject({ fault: 422, method: request.method, path: request.path });
    });
  },
};

function replaceBindPassword(sim, from, to) {
  const configuration = sim.snapshot();
  for (const { bindLookupUser } of configuration.directoryServers)
    if (bindLookupUser?.password === from) bindLookupUser.password = to;
  sim.restore(configuration);
}

/**
 * Brings about the trouble of a run, at once, or with `onceWritten` when the tool logs out after writing to the array.
 * Gives a function that tells whether an array cannot be used at present.
 */
export function startTrouble(world, trouble) {
  if (!trouble) return () => false;
  const sim = world.arrays[trouble.array];
  let [hasBegun, wasWritten] = [false, false];
  const begin = () => {
    hasBegun = true;
    troubles[trouble.is](sim, world, trouble);
  };
  if (!trouble.onceWritten) begin();
  sim.faults.onRequest((request) => {
    wasWritten ||= isWrite(request);
    if (!hasBegun && wasWritten && request.method === "DELETE" && request.path.endsWith("/login")) begin();
  }, "after");
  return (other) => other === sim && hasBegun && ["dead", "refusing logins"].includes(trouble.is);
}

/** Gives each array that was cut off its bind password back. Clearing the faults ends the other troubles. */
export function reconnect({ arrays, directory }) {
  for (const sim of arrays) replaceBindPassword(sim, stalePassword, directory.bindPassword);
}
