import {
  acceptsPassword,
  connectionTo,
  corp,
  editArray,
  expectExit,
  isWrite,
  programs,
  secrets,
  security,
  useLab,
  whoGetsIn,
} from "./project.js";

describe.each(programs)("%s", (program) => {
  test("applies an unknown value that turns out as it was, and refuses to replace the resource", async () => {
    const { sim, project } = await useLab(program);
    project.declare(corp());
    await project.apply();
    const later = { input: security.group };
    project.write({ "later.tf.json": JSON.stringify({ resource: { terraform_data: { later } } }) });
    project.declare(corp([{ ...security, group: "${terraform_data.later.output}" }]));
    sim.requests.clear();
    await project.apply();
    await project.plan(0, "-refresh=false");
    expect((await project.failToApply("-replace=eseries_access.lab")).output).toContain("secrets_version");
    expect(sim.requests.filter(isWrite)).toEqual([]);
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles });
  });

  test("keeps an entry that a saved plan could not show, since the connection of a new resource was unknown", async () => {
    const { sim, project } = await useLab(program);
    project.declare(corp());
    await project.apply();
    expectExit(await project.run("state", "rm", "eseries_access.lab"), 0);
    const later = { input: sim.controllers[0] };
    project.write({ "later.tf.json": JSON.stringify({ resource: { terraform_data: { later } } }) });
    project.connect({ lab: { ...connectionTo(sim), controllers: ["${terraform_data.later.output}"] } });
    project.declare({ directory_servers: {} });
    await project.plan(2, "-out=saved");
    await project.failToApply("saved");
    expect(await whoGetsIn(sim)).toEqual({ jo: security.roles });

    expect((await project.plan(2, "-out=saved")).output).toMatch(/removals += \[ \+ "directoryServers.corp"/);
    await project.apply("saved");
    expect(await whoGetsIn(sim)).toEqual({});
  });

  test("keeps a stranger's mapping on a declared server while the connection is unknown", async () => {
    const { sim, project } = await useLab(program);
    project.declare(corp());
    await project.apply();
    editArray(sim, ({ directoryServers: [server] }) =>
      server.roleMapCollection.push({ groupRegex: "CN=Contractors,.*", ignorecase: false, name: "storage.monitor" }),
    );
    const later = { input: sim.controllers[0] };
    project.write({ "later.tf.json": JSON.stringify({ resource: { terraform_data: { later } } }) });
    project.connect({ lab: { ...connectionTo(sim), controllers: ["${terraform_data.later.output}"] } });
    await project.failToApply();
    expect(Object.keys(await whoGetsIn(sim))).toEqual(["jo", "lee"]);
    await project.apply();
    expect(Object.keys(await whoGetsIn(sim))).toEqual(["jo"]);
  });

  test("refuses a server whose mappings Terraform dropped for their spelling", async () => {
    const { sim, project } = await useLab(program);
    const { role_mappings, ...server } = corp().directory_servers.corp;
    project.declare({ directory_servers: { corp: { ...server, roleMappings: role_mappings } } });
    const { output } = await project.failToApply();
    expect(output).toContain("role_mappings = []");
    expect(output).not.toContain("`roleMappings`");
    expect(sim.requests).toHaveLength(0);
  });

  test("checks a changed local password by one failed login in a run, and sets no password that passed", async () => {
    const { sim, project } = await useLab(program);
    const password = "${var.monitor}";
    project.declare({ local_users: { monitor: { password }, storage: { password } } });
    await project.apply();
    editArray(sim, ({ passwords }) => (passwords.storage = "someone-else's-password"));
    sim.requests.clear();
    expectExit(await project.run("apply", "-auto-approve"), 0);
    expect(sim.requests.filter(({ status }) => status === 401)).toHaveLength(1);
    expect(sim.requests.filter(isWrite)).toHaveLength(1);
    expect(await acceptsPassword(sim, "storage", secrets.monitor)).toBe(true);
  });
});
