import { chmodSync } from "node:fs";
import { join } from "node:path";
import { corp } from "../helpers/planning.js";
import { passwords, succeeded, useProject, useSite } from "../helpers/pulumi.js";
import { admins, rolesOf } from "../helpers/roles.js";

function documentFor(sim, access) {
  const auth = { password: { env: "ADMIN" } };
  return { version: 1, arrays: { lab: { controllers: sim.controllers, auth, tls: { ca: { env: "CA" } }, access } } };
}

const imports = `import * as pulumi from "@pulumi/pulumi";
  import * as santricity from "santricity-access";
  const config = new pulumi.Config();`;

test("a document's references see the program's values first, which stay secret and serve refresh and destroy", async () => {
  const { sim, directory } = await useSite();
  const document = documentFor(sim, {
    localUsers: { monitor: { password: { env: "MONITOR_PASSWORD" } }, support: { password: { env: "SUPPORT" } } },
    directoryServers: { corp: corp({ bind: { user: directory.bindUser, password: { env: "BIND" } } }) },
  });
  const notice = documentFor(sim, { loginBanner: { text: { env: "BANNER" } } });
  const programWith = (support) => `${imports}
    const env = { ADMIN: config.requireSecret("arrayPassword"), CA: ${JSON.stringify(sim.ca)} };
    const whole = pulumi.secret({ ...env, BANNER: "planted-banner" });
    const { arrays } = new santricity.AccessDocument("notice", { document: ${JSON.stringify(notice)}, env: whole });
    new santricity.AccessDocument("fleet", { file: "access.yaml", env: {
      ...env,
      BIND: arrays.apply(() => config.requireSecret("bindPassword")),
      MONITOR_PASSWORD: "planted-plain-password",
      SUPPORT: ${support},
    } });`;
  const project = await useProject({ files: { "index.js": programWith("undefined"), "access.yaml": document } });
  await project.configurePasswords();
  project.env.SUPPORT = "planted-support-password";

  // The bind password is not known in the preview that comes first.
  succeeded(await project.pulumi("up", "--yes", "--diff"));
  expect(await rolesOf(sim, "jo")).toEqual(admins);
  const applied = sim.snapshot();
  expect(applied).toMatchObject({
    passwords: { monitor: "planted-plain-password", support: "planted-support-password" },
    loginBanner: "planted-banner",
  });

  project.write({ "index.js": programWith("12345678") });
  expect(await project.command("up")).toMatchObject({
    ok: false,
    output: expect.stringContaining("env.SUPPORT is not text"),
  });
  expect(sim.snapshot()).toEqual(applied);

  succeeded(await project.command("refresh", "--expect-no-changes"));
  succeeded(await project.command("destroy"));
  expect(sim.snapshot().directoryServers).toEqual([]);
  const planted = ["planted-plain-password", "planted-support-password", "planted-banner"];
  expect(project.leaked([...Object.values(passwords), ...planted])).toEqual([]);
}, 240_000);

test("a document's secrets come from the vault by the array's name, stay out of the state, and are noticed when new", async () => {
  const { sim } = await useSite();
  const document = {
    version: 1,
    defaults: { auth: { username: { secret: "user" }, password: { secret: "admin-{array}" } }, profiles: ["all"] },
    profiles: { all: { localUsers: { monitor: { password: { secret: "MONITOR_{ARRAY}" } } } } },
    arrays: { "lab-1": { controllers: sim.controllers, tls: { ca: { file: "{array}.pem" } } } },
  };
  const files = {
    "index.js": `${imports} new santricity.AccessDocument("fleet", { file: "access.yaml" });`,
    "access.yaml": document,
    "lab-1.pem": sim.ca,
  };
  const project = await useProject({ files });
  const vault = { user: "admin", "admin-lab-1": sim.adminPassword };
  Object.assign(project.env, { SANTRICITY_SECRETS_COMMAND: "./fetch" });
  project.write({ fetch: '#!/bin/sh\ncat "$1"\n', ...vault });
  chmodSync(join(project.folder, "fetch"), 0o755);

  const planted = ["planted-first-password", "planted-second-password"];
  for (const password of planted) {
    project.write({ MONITOR_LAB_1: password });
    succeeded(await project.command("up"));
    expect(sim.snapshot().passwords.monitor).toBe(password);
  }
  succeeded(await project.command("refresh", "--expect-no-changes"));
  expect(project.leaked([sim.adminPassword, ...planted])).toEqual([]);
}, 240_000);
