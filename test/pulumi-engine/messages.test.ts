import { succeeded, useProject } from "../helpers/pulumi.js";
import { useSim } from "../helpers/sim.js";

/** By the name of the resource, the messages in the output of `preview --json`. */
function messagesIn({ stdout }) {
  const messages = {};
  for (const { urn, message } of JSON.parse(stdout).diagnostics) {
    const name = urn?.split("::").at(-1);
    messages[name] = (messages[name] ?? "") + message;
  }
  return messages;
}

test("a plan and a drift each belong to their resource, and a single resource's change takes one line", async () => {
  const sim = await useSim();
  const array = { controllers: sim.controllers, auth: { password: { env: "ARRAY_PASSWORD" } }, tls: { ca: sim.ca } };
  const host = new URL(sim.controllers[0]).host;
  const program = (idleMinutes) => ({
    "index.js": `import * as santricity from "santricity-access";
      const array = ${JSON.stringify(array)};
      new santricity.PasswordPolicy("policy", { array, minimumLength: 15 });
      new santricity.BasicAuthentication("basic", { array, enabled: false });
      const access = { sessions: { idleMinutes: ${idleMinutes} } };
      new santricity.AccessDocument("fleet", { document: { version: 1, arrays: { lab: { ...array, access } } } });`,
  });
  const project = await useProject({ files: program(20) });

  const created = messagesIn(succeeded(await project.pulumi("preview", "--json")));
  expect(created.policy).toContain(`${host}: ~ passwordPolicy  minimumLength: 8 → 15\n`);
  expect(created.basic).toContain(`${host}: ~ basicAuthentication  enabled: true → false  ! scripts and modules`);
  expect(created["fleet/lab"]).toContain("lab\n  ~ sessions\n      idleMinutes: 30 → 20\n");

  succeeded(await project.command("up"));
  await sim.request("POST", "storage-systems/1/local-users/password-length", { minimumPasswordLength: 4 });
  project.write(program(25));
  const updated = messagesIn(succeeded(await project.pulumi("preview", "--json", "--refresh")));
  expect(updated.policy).toMatch(/has drifted.*minimumLength: 4 → 15/s);
  expect(updated["fleet/lab"]).toContain("idleMinutes: 20 → 25");
}, 240_000);
