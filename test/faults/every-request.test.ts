import pLimit from "p-limit";
import { startSimArray } from "../../sim-array/index.js";
import { makeCa } from "../helpers/certificates.js";
import { start, useDocument } from "../helpers/command.js";
import {
  apply,
  everything,
  failedLogins,
  file,
  meddle,
  plan,
  setPassword,
  system,
  wireServer,
} from "../helpers/planning.js";
import { useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

/** What must be the same however the run went. Ids are the array's own. */
function outcomeOf(sim) {
  return JSON.parse(JSON.stringify(sim.snapshot()).replace(/"[0-9a-f-]{36}"/g, '"ID"'));
}

/** An apply of every kind, with a rotation of its own password, two reloads, and things to remove. */
async function useScenario() {
  const [directory, identityProvider, oldCa] = await Promise.all([
    useSimDirectory(),
    useSimIdentityProvider(),
    makeCa(),
  ]);
  const access = everything(directory, identityProvider);
  access.trustedCertificates.old = { absent: true };

  async function withArray(work) {
    // On 11.9 the legacy interface applies, so the run also has to turn it on again after the new server.
    const sim = await startSimArray({ firmware: "11.9", directory, reloadMs: 150 });
    try {
      await setPassword(sim, "monitor", "the old monitor password");
      await meddle(sim, "POST", `${system}/ldap/addDomain`, wireServer("old"));
      await meddle(sim, "POST", `${system}/symbol-port`, { enable: true });
      await meddle(sim, "POST", `${system}/syslog`, {
        serverAddress: "old.example.com",
        components: [{ type: "auditLog" }],
      });
      await meddle(sim, "POST", "/certificates/remote-server?alias=old", file("file", oldCa.pem));
      await meddle(sim, "POST", "/certificates/reload?reloadBoth=true");
      await meddle(sim, "GET", `${system}/syslog`);
      await meddle(sim, "GET", `${system}/syslog`, undefined, { controller: "b" });
      return await work(sim);
    } finally {
      await sim.close();
    }
  }

  const clean = await withArray(async (sim) => ({
    status: (await apply(sim, access)).status,
    requests: sim.requests.length,
    outcome: outcomeOf(sim),
  }));
  expect(clean).toMatchObject({ status: "applied", outcome: { passwords: { admin: "a new admin password" } } });
  return { access, withArray, clean };
}

/** Each makes the first run, with its fault at the request after `skip` others, and gives that run's status. */
const faults = {
  "a refused connection": injecting("refuse"),
  "a 500": injecting(500),
  "a lost reply": injecting("lostReply"),
  "a controller going down": injecting("down"),
  async "the process being killed"(sim, access, skip) {
    const running = start(["apply", "--yes"], { cwd: useDocument(sim, access) });
    let seen = 0;
    sim.faults.onRequest(async () => {
      if (seen++ !== skip) return;
      running.child.kill("SIGKILL");
      await running.done;
    }, "after");
    const { code, stderr } = await running.done;
    if (running.child.signalCode === "SIGKILL") return "killed";
    // A run polls during a reload, so it may make fewer requests than the clean one, and end before its turn comes.
    return code === 0 && seen <= skip ? "applied" : `ended with ${code}: ${stderr}`;
  },
};

function injecting(fault) {
  return async (sim, access, skip) => {
    sim.faults.inject({ fault, skip });
    const { status, errors } = await apply(sim, access);
    return errors[0]?.message ?? status;
  };
}

test.each(Object.keys(faults))(
  "with %s at every request in turn, the next run converges and admin can log in",
  async (name) => {
    const { access, withArray, clean } = await useScenario();
    const positions = Array.from({ length: clean.requests }, (_, skip) => skip);
    const results = await pLimit(6).map(positions, (skip) =>
      withArray(async (sim) => {
        const first = await faults[name](sim, access, skip);
        const { method, path } = sim.requests[skip] ?? {};
        await sim.faults.clear();
        const { errors } = await apply(sim, access);
        return {
          at: `${skip}: ${method} ${path}`,
          first,
          errors,
          afterwards: (await plan(sim, access)).status,
          adminLogin: (await sim.request("GET", `${system}/syslog`, undefined, { password: "a new admin password" }))
            .status,
          farFromLockout: failedLogins(sim).filter(({ status }) => status === 401).length < 4,
          outcome: outcomeOf(sim),
        };
      }),
    );
    const usualEnd = name === "the process being killed" ? "killed" : "applied";
    const expected = {
      first: expect.stringMatching(new RegExp(`^(applied|${usualEnd})$`)),
      errors: [],
      afterwards: "in-sync",
      adminLogin: 200,
      farFromLockout: true,
      outcome: clean.outcome,
    };
    expect(results.filter(({ first }) => first === usualEnd).length).toBeGreaterThan(50);
    expect(results).toEqual(results.map(({ at }) => ({ at, ...expected })));
  },
  900_000,
);
