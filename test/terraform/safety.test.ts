import { setTimeout } from "node:timers/promises";
import { useSim } from "../helpers/sim.js";
import {
  acceptsPassword,
  connectionTo,
  contractors,
  corp,
  editArray,
  expectExit,
  isWrite,
  programs,
  security,
  storage,
  useLab,
  whoGetsIn,
} from "./project.js";

/** A value that is unknown until `terraform_data.later` has been applied. */
const later = "${terraform_data.later.output}";
const resolvingTo = (input) => ({
  "later.tf.json": JSON.stringify({ resource: { terraform_data: { later: { input } } } }),
});

describe.each(programs)("%s", (program) => {
  test("stops a plan at a guard until `allow` names it", async () => {
    const { sim, project } = await useLab(program);
    project.variables.monitor = "%MONITOR_PASSWORD%";
    const settings = { local_users: { monitor: { password: "${var.monitor}" } } };
    project.declare(settings);
    expect((await project.plan(1)).output).toMatch(/allow.*suspect-password/);
    expect(sim.requests.filter(isWrite)).toEqual([]);
    project.declare({ ...settings, allow: ["suspect-password"] });
    await project.apply();
    expect(await acceptsPassword(sim, "monitor", project.variables.monitor)).toBe(true);
  });

  test("warns of side effects, and allows neither a replacement nor a destroy of its own access", async () => {
    const { sim, project } = await useLab(program);
    project.declare(corp([security, storage]));
    await project.apply();
    project.declare(corp([security]));
    expect((await project.plan(2)).output).toMatch(/Warning: .*ends everyone else's login/);
    expect((await project.plan(1, "-replace=eseries_access.lab")).output).toContain("being replaced");

    project.connect({ lab: connectionTo(sim, { username: "jo@corp.example.com", password: "jo-password" }) });
    expect((await project.plan(1, "-destroy")).output).toContain("own-access");
    expect(Object.keys(await whoGetsIn(sim))).toEqual(["jo", "sam"]);
  });

  test("points at the attribute that is wrong, without an array", async () => {
    const { sim, project } = await useLab(program);
    project.write({
      "main.tf": `resource "eseries_access" "lab" {
        array    = "lab"
        sessions = { idle_minutes = 15 }
        password_policy = { minimum_length = 99 }
      }`,
    });
    const { diagnostics } = JSON.parse(expectExit(await project.run("validate", "-json"), 1).stdout);
    expect(diagnostics).toMatchObject([{ summary: expect.stringContaining("password_policy.minimum_length") }]);
    expect(diagnostics[0].range.start.line).toBe(4);
    expect(sim.requests).toHaveLength(0);
  });

  test("plans with unknown settings and an unknown connection", async () => {
    const { sim, project } = await useLab(program);
    project.write(resolvingTo({ group: security.group, controller: sim.controllers[0] }));
    project.connect({ lab: { ...connectionTo(sim), controllers: ["${terraform_data.later.output.controller}"] } });
    project.declare(corp([{ ...security, group: "${terraform_data.later.output.group}" }]));
    await project.apply();
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles });
    await project.plan(0);
  });

  test("removes nothing that a plan with unknown values did not show", async () => {
    const { sim, project } = await useLab(program);
    project.declare(corp());
    await project.apply();
    project.write(resolvingTo("Authorized use only."));
    project.declare({ ...corp(), login_banner: { text: later } });
    await project.plan(2, "-out=saved");
    editArray(sim, ({ directoryServers: [server] }) =>
      server.roleMapCollection.push({ groupRegex: "CN=Contractors,.*", ignorecase: false, name: "storage.monitor" }),
    );
    await project.failToApply("saved");
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles, lee: contractors.roles });
  });

  test("removes nothing undeclared from an array that its plan could not read", async () => {
    const { sim, project } = await useLab(program);
    project.declare(corp([security, storage]));
    await project.apply();
    expectExit(await project.run("state", "rm", "eseries_access.lab"), 0);
    project.write(resolvingTo(sim.controllers[0]));
    project.connect({ lab: { ...connectionTo(sim), controllers: [later] } });
    project.declare(corp([security]));
    await project.plan(2, "-out=saved");
    await project.failToApply("saved");
    expect(Object.keys(await whoGetsIn(sim))).toEqual(["jo", "sam"]);
  });

  test("neither writes to another array at the same name nor destroys anything on it", async () => {
    const { sim, directory, project } = await useLab(program);
    project.declare(corp());
    await project.apply();
    const other = await useSim({ name: "other", directory });
    editArray(other, (configuration) => (configuration.directoryServers = sim.snapshot().directoryServers));
    project.connect({ lab: connectionTo(other) });
    project.declare(corp([security, storage]));
    expect((await project.plan(1)).output).toContain("other-array");
    await project.failToApply("-destroy");
    expect(other.requests.filter(isWrite)).toEqual([]);
  });

  test("refuses two resources for one array", async () => {
    const { sim, project } = await useLab(program);
    const resources = { one: { array: "lab", ...corp([security]) }, two: { array: "lab", ...corp([storage]) } };
    project.write({ "main.tf.json": JSON.stringify({ resource: { eseries_access: resources } }) });
    await project.failToApply();
    expect(sim.requests.filter(isWrite)).toEqual([]);
  });

  test("finishes the current write at Ctrl-C, logs out, and does the rest in the next run", async () => {
    const { sim, project } = await useLab(program);
    project.declare({ password_policy: { minimum_length: 10 } });
    await project.apply();
    project.declare({ password_policy: { minimum_length: 15 }, ...corp() });

    const { done, pressCtrlC } = project.start("apply", "-auto-approve");
    const stopWatching = sim.faults.onRequest(async (request) => {
      if (!isWrite(request)) return;
      stopWatching();
      pressCtrlC();
      // The array is slow with this write, so that the request to stop arrives during it.
      await setTimeout(2000);
    }, "before");
    expectExit(await done, 1);
    expect(sim.snapshot()).toMatchObject({ minimumPasswordLength: 15, directoryServers: [] });
    expect(sim.logins()).toEqual([]);

    await project.apply();
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles });
  });
});
