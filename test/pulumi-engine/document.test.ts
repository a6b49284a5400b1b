import { cpSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { entryFor, root, run, start } from "../helpers/command.js";
import { blocksIn } from "../helpers/markdown.js";
import { exampleFile, failedLogins, passwords, succeeded, useProject, useSite, writesTo } from "../helpers/pulumi.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

const syslog = "storage-systems/1/syslog";
const rogueTarget = { serverAddress: "192.0.2.9", port: 514, protocol: "udp", components: [{ type: "auditLog" }] };
const fromFile = (file = "access.yaml", more = "") => `import * as santricity from "santricity-access";
  new santricity.AccessDocument("fleet", { file: "${file}", ${more} });`;

test("a YAML document in an ESM project is previewed, applied, found drifted, repaired and destroyed", async () => {
  const { sim, directory, files } = await useSite();
  const access = exampleFile("pulumi-document/access.yaml", sim);
  const project = await useProject({ from: "examples/pulumi-document", files: { ...files, "access.yaml": access } });

  const preview = succeeded(await project.inline("preview"));
  expect(preview.steps).toEqual({ "fleet/lab-01": { op: "create", diffs: [] } });
  expect(preview.output).toContain("minimumLength: 8 → 15");
  expect(preview.output).toContain("! restarts both controllers");
  expect(writesTo(sim)).toEqual([]);

  succeeded(await project.inline("up"));
  const applied = sim.snapshot();
  expect(applied).toMatchObject({
    minimumPasswordLength: 15,
    passwords: { monitor: passwords.MONITOR_PASSWORD },
    directoryServers: [{ id: "corp" }],
  });
  expect(sim.logins()).toEqual([]);
  const { wwn, serviceProviderMetadata } = (await project.outputs()).arrays["lab-01"];
  expect(wwn).toBe(sim.wwn);
  expect(serviceProviderMetadata.b).toContain("lab-01-b.example.com");
  expect(succeeded(await project.command("up", "--refresh", "--expect-no-changes")).steps).toEqual({});

  await sim.request("POST", "storage-systems/1/local-users/password-length", { minimumPasswordLength: 4 });
  await sim.request("POST", syslog, rogueTarget);
  await sim.request("POST", "storage-systems/1/ldap/addDomain?skipTest=true", {
    ...applied.directoryServers[0],
    id: "rogue",
    names: ["rogue.example.com"],
  });
  sim.requests.clear();
  const gate = await project.inline("preview", { refresh: true, expectNoChanges: true });
  expect(gate.ok).toBe(false);
  expect(gate.steps["fleet/lab-01"].diffs).toEqual(
    expect.arrayContaining([
      "access.passwordPolicy.minimumLength",
      "access.directoryServers.rogue",
      "access.syslogTargets[1]",
    ]),
  );
  expect(gate.output).toMatch(/last written by admin from/);
  expect(writesTo(sim)).toEqual([]);

  succeeded(await project.inline("up", { refresh: true }));
  expect(sim.snapshot()).toEqual(applied);

  // The old bind password still works, so only the digest can tell.
  project.env.BIND_PASSWORD = "planted-second-bind-password";
  project.write({ "access.yaml": access.replace("searchBase:", "testConnection: false\n        searchBase:") });
  const rotation = succeeded(await project.inline("up"));
  expect(rotation.steps["fleet/lab-01"].diffs).toContain('digests["access.directoryServers.corp.bind.password"]');
  expect(sim.snapshot().directoryServers[0].bindLookupUser.password).not.toBe(directory.bindPassword);
  expect(JSON.stringify(project.resources().map(({ inputs }) => inputs))).not.toContain(project.folder);

  succeeded(await project.command("destroy"));
  expect(sim.snapshot()).toMatchObject({
    minimumPasswordLength: 15,
    directoryServers: [],
    syslogTargets: [],
    certificates: [],
  });
  expect(sim.snapshot().saml.identityProvider).toBeUndefined();
  expect(project.leaked([...Object.values(passwords), "planted-second-bind-password"])).toEqual([]);
}, 240_000);

test("the README's steps configure a running sim from the checkout's Pulumi.yaml, and leave no untracked file", async () => {
  const copied = [".gitignore", "Pulumi.yaml", "package.json", "examples/pulumi/index.js"];
  const files = Object.fromEntries(copied.map((name) => [name, readFileSync(join(root, name))]));
  const { folder: cwd, env } = await useProject({ files });
  cpSync(join(root, "dist/js"), join(cwd, "dist/js"), { recursive: true });
  // The helper has made a stack of its own, whose settings are no part of the README's steps.
  const git = async (line) => (await run([line], { cwd, program: ["sh", "-ec"] })).stdout;
  await git("git init -q && git add -A");
  await start(["sim", "--write", "sim.yaml"], { cwd }).waitFor(/Listening/);

  const steps = `${blocksIn("README.md", "sh")[3]}pulumi preview --refresh --expect-no-changes`;
  const unattended = { ...env, TMPDIR: dirname(cwd), PULUMI_SKIP_CONFIRMATIONS: "true" };
  const { code, stdout, stderr } = await run([steps], { cwd, env: unattended, program: ["sh", "-ec"] });
  expect({ code, stdout, stderr }).toMatchObject({ code: 0, stdout: expect.stringMatching(/sim\/sim-01 created/) });
  expect(stdout + stderr).not.toMatch(/sim-admin-password|sim-bind-password/);
  expect((await run(["import", "-f", "sim.yaml"], { cwd })).stdout).toContain("minimumLength: 15");
  expect(await git("git ls-files --others --modified --exclude-standard && echo end")).toBe("end\n");
});

test("each array of a document is applied, also when one of them is down, and an array taken out is cleared", async () => {
  const { arrays } = await useSimFleet(3);
  const access = { syslogTargets: [{ address: "siem.example.com" }] };
  const documentOf = (sims) => ({
    version: 1,
    arrays: Object.fromEntries(sims.map((sim) => [sim.name, entryFor(sim, access)])),
  });
  const targets = () => arrays.map((sim) => sim.snapshot().syslogTargets.length);
  const project = await useProject({ files: { "index.js": fromFile(), "access.yaml": documentOf(arrays) } });

  arrays[0].faults.down("a");
  arrays[0].faults.down("b");
  const partly = await project.command("up", "--continue-on-error");
  expect(partly).toMatchObject({ ok: false, output: expect.stringContaining("sim-01: No controller could be used") });
  expect(targets()).toEqual([0, 1, 1]);

  await arrays[0].faults.clear();
  project.write({ "access.yaml": documentOf(arrays.slice(0, 2)) });
  succeeded(await project.command("up"));
  expect(targets()).toEqual([1, 1, 0]);
});

test("a faulty document stops with every error and its line, and deletes nothing", async () => {
  const sim = await useSim();
  const sound = {
    version: 1,
    arrays: {
      lab: entryFor(sim, {
        syslogTargets: [{ address: "siem.example.com" }],
        loginBanner: { text: { file: "banner.txt" } },
      }),
    },
  };
  const project = await useProject({
    files: { "index.js": fromFile("conf/access.yaml"), "conf/access.yaml": sound, "conf/banner.txt": "Keep out." },
  });
  succeeded(await project.inline("up"));
  expect(project.resources().at(-1).inputs.access.loginBanner.text).toEqual({ file: "conf/banner.txt" });

  project.write({
    "conf/access.yaml": { version: 1, arrays: { other: entryFor(sim, { pasword: {}, sessions: { idleMinutes: 3 } }) } },
  });
  const faulty = await project.command("up");
  expect(faulty.ok).toBe(false);
  expect(faulty.output).toMatch(/conf\/access.yaml:\d+:\d+: arrays.*Unknown key "pasword"/);
  expect(faulty.output).toMatch(/conf\/access.yaml:\d+:\d+: arrays.*15 or more/);
  expect(faulty.output).not.toMatch(/PromiseRejection|(error|warning): .* (error|warning): /);

  project.write({ "conf/access.yaml": "arrays: [" });
  expect((await project.inline("up")).ok).toBe(false);
  expect(sim.snapshot().syslogTargets).toHaveLength(1);
});

test("a guard and a second entry for one array both stop the array before its first write", async () => {
  const sim = await useSim();
  const access = { passwordPolicy: { minimumLength: 0 }, localUsers: { monitor: { password: "" } } };
  const project = await useProject({
    files: { "index.js": fromFile(), "access.yaml": { version: 1, arrays: { lab: entryFor(sim, access) } } },
  });
  const guarded = await project.inline("preview");
  expect(guarded.ok).toBe(false);
  expect(guarded.output).toContain("guard empty-password");

  const through = (index) => entryFor(sim, access, { controllers: [sim.controllers[index]] });
  project.write({
    "index.js": fromFile("access.yaml", 'allow: ["empty-password"]'),
    "access.yaml": { version: 1, arrays: { one: through(0), two: through(1) } },
  });
  const twins = await project.inline("up");
  expect(twins.ok).toBe(false);
  expect(twins.output).toMatch(/(one and two|two and one) are the same array/);
  expect(writesTo(sim)).toEqual([]);
});

test("a document rotates admin's password, keeps a failed run in state, and survives a renamed array", async () => {
  const sim = await useSim();
  const access = {
    localUsers: { admin: { password: "planted-rotated-password" } },
    syslogTargets: [{ address: "siem.example.com" }],
    // Large, since the state of a failed run travels in a header of the error.
    loginBanner: { text: "x".repeat(5000) },
  };
  const project = await useProject({
    files: { "index.js": fromFile(), "access.yaml": { version: 1, arrays: { lab: entryFor(sim, access) } } },
  });
  sim.faults.inject({ fault: 422, method: "POST", path: "login-banner" });
  const failed = await project.inline("up");
  expect(failed.ok).toBe(false);
  expect(project.resources().at(-1)).toMatchObject({ id: "lab", initErrors: expect.any(Array) });
  expect(failedLogins(sim)).toBe(1);

  expect(succeeded(await project.inline("up")).steps["fleet/lab"].op).toBe("update");
  expect(sim.snapshot().loginBanner).toHaveLength(5000);

  const targets = sim.snapshot().syslogTargets;
  project.write({ "access.yaml": { version: 1, arrays: { renamed: entryFor(sim, access) } } });
  expect(succeeded(await project.inline("up")).steps).toMatchObject({
    "fleet/lab": { op: "delete" },
    "fleet/renamed": { op: "create" },
  });
  expect(sim.snapshot().syslogTargets).toEqual(targets);

  succeeded(await project.inline("destroy", { runProgram: true, refresh: true }));
  expect(sim.snapshot().syslogTargets).toEqual([]);
  expect(failedLogins(sim)).toBe(1);
  expect(project.leaked(["planted-rotated-password"])).toEqual([]);
});

test("a document given as an object takes outputs, known or not, and keeps the rest visible", async () => {
  const sim = await useSim();
  const { access: _, ...array } = entryFor(sim);
  const program = `import * as pulumi from "@pulumi/pulumi";
    import * as santricity from "santricity-access";
    const array = ${JSON.stringify(array)};
    const sessions = new santricity.Sessions("sessions", { array, idleMinutes: 20 });
    const arrays = { lab: { ...array, controllers: pulumi.output(array.controllers), profiles: ["base"] } };
    new santricity.AccessDocument("leaves", { document: { version: 1, arrays, profiles: { base: {
      passwordPolicy: { minimumLength: sessions.idleMinutes },
      localUsers: { monitor: { password: pulumi.secret("planted-monitor-password") } },
      loginBanner: { text: pulumi.secret("planted-banner") },
      auditLog: { level: "all" },
    } } } });
    const base = sessions.idleMinutes.apply((minutes) => ({ lockout: { minutes } }));
    new santricity.AccessDocument("profile", { document: { version: 1, arrays, profiles: { base } } });
    new santricity.AccessDocument("whole", {
      document: pulumi.secret({ version: 1, arrays: { lab: { ...array, access: { accessTokens: { maxDays: 1 } } } } }),
    });`;
  const project = await useProject({ files: { "index.js": program } });

  const preview = succeeded(await project.inline("preview"));
  expect(Object.keys(preview.steps).sort()).toEqual(["leaves/lab", "profile/lab", "sessions", "whole/lab"]);
  expect(preview.output).toMatch(/level\s*: "all"/);
  succeeded(await project.inline("up"));
  expect(sim.snapshot()).toMatchObject({
    minimumPasswordLength: 20,
    lockout: { lockoutTime: 20 },
    loginBanner: "planted-banner",
    accessTokens: { maxDuration: 86_400 },
  });
  expect(project.leaked(["planted-monitor-password", "planted-banner"])).toEqual([]);
});

test.each(["file", "object", "secret object"])(
  "an empty value in a %s deletes nothing, and is no change by itself",
  async (form) => {
    const sim = await useSim();
    const filesWith = (access) => {
      const document = { version: 1, profiles: { spare: {} }, arrays: { lab: entryFor(sim, access) } };
      if (form === "file") return { "index.js": fromFile(), "access.yaml": document };
      const value = form === "object" ? JSON.stringify(document) : `pulumi.secret(${JSON.stringify(document)})`;
      return {
        "index.js": `import * as pulumi from "@pulumi/pulumi"; import * as santricity from "santricity-access";
        new santricity.AccessDocument("fleet", { document: ${value} });`,
      };
    };
    const syslogTargets = [{ address: "127.0.0.1", port: 9 }];
    const project = await useProject({ files: filesWith({ syslogTargets }) });
    expect(succeeded(await project.inline("up")).output).toContain("No array uses this profile");

    project.write(filesWith({ syslogTargets, sessions: null }));
    const harmless = succeeded(await project.inline("up", { refresh: true, expectNoChanges: true }));
    expect(harmless.output).toContain("sessions: This has no value");

    project.write(filesWith({ syslogTargets: null }));
    const refused = await project.inline("up");
    expect(refused).toMatchObject({
      ok: false,
      output: expect.stringMatching(/syslogTargets.* has no value, and nothing/),
    });
    expect(sim.snapshot().syslogTargets).toHaveLength(1);
  },
);
