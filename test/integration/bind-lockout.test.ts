import { Attribute, Change, Client } from "ldapts";
import { run, useDocument } from "../helpers/command.js";
import { findProgram } from "../helpers/programs.js";
import { closeAfterTest, useSimFleet } from "../helpers/sim.js";
import { groupDn, startSlapd } from "../helpers/slapd.js";
import { logIn } from "../sim-array/calls.js";

beforeAll(() => void findProgram("slapd", "slapd"));

async function asAdministrator(slapd, work) {
  const client = new Client({ url: slapd.url });
  await client.bind(slapd.admin.user, slapd.admin.password);
  return work(client).finally(() => client.unbind());
}

/** Six arrays that hold the bind password from before a rotation. */
async function useRotatedFleet() {
  const slapd = closeAfterTest(await startSlapd({ maxFailures: 5 }));
  const { arrays } = await useSimFleet(6);
  const runWith = (password, ...args) => {
    const corp = {
      url: slapd.url,
      domains: ["corp.example.com"],
      bind: { user: slapd.bind.user, password },
      searchBase: slapd.searchBase,
      usernameAttribute: "uid",
      roleMappings: [{ group: groupDn("monitors"), roles: ["storage.monitor"] }],
    };
    return run(args, { cwd: useDocument(arrays, { directoryServers: { corp } }) });
  };
  expect((await runWith(slapd.bind.password, "apply", "--yes")).code).toBe(0);

  const modification = new Attribute({ type: "userPassword", values: ["rotated password"] });
  await asAdministrator(slapd, (client) =>
    client.modify(slapd.bind.user, new Change({ operation: "replace", modification })),
  );

  /** What the server's own password policy has recorded for the bind account. */
  async function policyState() {
    const attributes = ["pwdFailureTime", "pwdAccountLockedTime"];
    const { searchEntries } = await asAdministrator(slapd, (client) =>
      client.search(slapd.bind.user, { scope: "base", attributes }),
    );
    const [failures, locks] = attributes.map((name) => [searchEntries[0][name]].flat().length);
    return { failures, isLocked: locks > 0 };
  }
  return { arrays, runWith, policyState };
}

test("drift, plan and apply after a rotation leave the bind account open, and mend six arrays", async () => {
  const { arrays, runWith, policyState } = await useRotatedFleet();
  expect((await runWith("rotated password", "drift")).code).toBe(2);
  expect((await runWith("rotated password", "plan")).code).toBe(0);
  expect(await policyState()).toEqual({ failures: 2, isLocked: false });

  expect((await runWith("rotated password", "apply", "--yes")).code).toBe(0);
  expect((await runWith("rotated password", "drift", "--strict")).code).toBe(0);
  for (const sim of arrays) expect((await logIn(sim, "jo@corp.example.com", "jo-password")).status).toBe(200);
});

test("an apply with a wrong new password costs two failed binds", async () => {
  const { runWith, policyState } = await useRotatedFleet();
  expect((await runWith("mistyped password", "apply", "--yes")).code).toBe(1);
  expect(await policyState()).toEqual({ failures: 2, isLocked: false });
});
