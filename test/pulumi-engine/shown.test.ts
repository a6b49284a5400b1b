import { command, inputsFor } from "../helpers/lifecycle.js";
import { passwords, succeeded, useProject } from "../helpers/pulumi.js";
import { useSim } from "../helpers/sim.js";

const theirs = "syslogTargets udp://theirs.example.com:514";

async function useArrayWithTarget() {
  const sim = await useSim();
  await command().up(inputsFor(sim, "SyslogTarget", { address: "theirs.example.com" }));
  const array = { controllers: sim.controllers, auth: { password: passwords.ARRAY_PASSWORD }, tls: { ca: sim.ca } };
  return { sim, array };
}

/** `later` gives a value that is not known until a new resource has been created. */
const nodeProgram = (text) => ({
  "index.js": `import { AccessDocument, ArrayAccess } from "santricity-access";
    import * as pulumi from "@pulumi/pulumi";
    const later = (value) => new pulumi.dynamic.Resource({ create: async () => ({ id: "a" }) }, "new", {}).id.apply(() => value);
    ${text}`,
});

test("a document with an unknown section shows the others, and marks what it never managed", async () => {
  const { array } = await useArrayWithTarget();
  const project = await useProject({
    files: nodeProgram(`new AccessDocument("fleet", { document: { version: 1, arrays: { lab: {
      ...${JSON.stringify(array)},
      access: { syslogTargets: [], localUsers: later({ monitor: { password: "planted-password" } }) },
    } } } });`),
  });
  const { output } = succeeded(await project.command("preview"));
  expect(output).toMatch(new RegExp(`- ${theirs}\\s+! never managed`));
  expect(output).toContain("localUsers is not known");
  expect(project.leaked([passwords.ARRAY_PASSWORD, "planted-password"])).toEqual([]);
});

test("the plugin warns of an unknown section with its entries, and of an unknown connection", async () => {
  const { array } = await useArrayWithTarget();
  const provider = (properties) => ({ type: "pulumi:providers:santricity", properties });
  const resource = (type, properties, name = "array") => ({
    type: `santricity:${type}`,
    properties,
    options: { provider: `\${${name}}` },
  });
  const resources = {
    array: provider(array),
    first: resource("Sessions", { idleMinutes: 20 }),
    lab: resource("ArrayAccess", { access: { syslogTargets: [{ address: "${first.id}" }] } }),
    locked: provider({ ...array, auth: { password: "${first.id}" } }),
    other: resource("ArrayAccess", { access: { directoryServers: {} } }, "locked"),
  };
  const project = await useProject({ files: { "Pulumi.yaml": { name: "test", runtime: "yaml", resources } } });
  const { output } = succeeded(await project.command("preview"));
  expect(output).toMatch(new RegExp(`syslogTargets is not known.*It may remove ${theirs}`));
  expect(output).toContain("The connection is not known");
});

test("renaming an array and taking out its targets names them before they go, and the delete says so", async () => {
  const { sim, array } = await useArrayWithTarget();
  const localUsers = { monitor: { password: "planted-password" } };
  const program = (name, access) => {
    const document = { version: 1, arrays: { [name]: { ...array, access } } };
    return nodeProgram(`new AccessDocument("fleet", { document: ${JSON.stringify(document)} });`);
  };
  const syslogTargets = [{ address: "theirs.example.com" }];
  const project = await useProject({ files: program("old", { localUsers, syslogTargets }) });
  succeeded(await project.command("up"));

  project.write(program("new", { localUsers }));
  expect(succeeded(await project.command("preview")).output).toContain(`not declared here: ${theirs}.`);
  expect(succeeded(await project.command("up")).output).toContain(
    `removed ${theirs}. It left the password of monitor.`,
  );
  expect(sim.snapshot().syslogTargets).toEqual([]);
}, 240_000);
