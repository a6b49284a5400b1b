import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { entryFor, run, useFolder } from "../helpers/command.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import { drift, meddle } from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";
import { publicKeyOf } from "../helpers/ssh-keys.js";

const baseline = {
  sessions: { idleMinutes: 20 },
  lockout: { minutes: 15 },
  accessTokens: { maxDays: 30 },
  certificateRevocation: { enabled: false },
  ssh: { authorizedKeys: publicKeyOf("support") },
};
const newer = ["accessTokens", "certificateRevocation", "lockout", "ssh"];

function useBaseline(sim, whereSupported) {
  const defaults = { whereSupported, profiles: ["baseline"] };
  return useFolder({ "access.yaml": { version: 1, defaults, profiles: { baseline }, arrays: { lab: entryFor(sim) } } });
}

test.each([
  ["11.5", newer],
  ["11.7", ["lockout"]],
  ["12.0", []],
])("on %s, a baseline applies without %j, which is said and is no gap", async (firmware, lacking) => {
  const sim = await useSim({ firmware });
  const cwd = useBaseline(sim, newer);
  const written = readFileSync(join(cwd, "access.yaml"), "utf8");
  expect(await run(["apply", "--yes", "--save-undo", "undo.yaml"], { cwd })).toMatchObject({ code: 0 });
  const { code, stdout } = await run(["drift", "--strict", "--format", "json"], { cwd });
  const [{ notApplicable = [] }] = JSON.parse(stdout).arrays;
  expect([code, notApplicable.map(({ resource }) => resource)]).toEqual([0, lacking]);
  expect(await run(["doctor"], { cwd })).toMatchObject({ code: 0 });
  expect(await run(["import"], { cwd })).toMatchObject({ code: 0 });
  expect(readFileSync(join(cwd, "access.yaml"), "utf8")).toBe(written);
  expect(await run(["apply", "--yes", "-f", "undo.yaml"], { cwd })).toMatchObject({ code: 0 });
  expect((await run(["drift"], { cwd })).code).toBe(2);
});

test("a missing section that is not listed is an error that names the list, and so is a mistyped name", async () => {
  const sim = await useSim({ firmware: "11.7" });
  const unlisted = await run(["plan"], { cwd: useBaseline(sim, ["ssh"]) });
  expect([unlisted.code, unlisted.stdout + unlisted.stderr]).toEqual([1, expect.stringMatching(/whereSupported/)]);
  const mistyped = await run(["validate"], { cwd: useBaseline(sim, ["lockuot"]) });
  expect([mistyped.code, mistyped.stdout + mistyped.stderr]).toEqual([1, expect.stringMatching(/lockout/)]);
});

test.each([
  ["11.7", 1, "differs"],
  ["11.9", Infinity, "failed"],
])("on %s, a read that fails %d times does not hide drift", async (firmware, times, status) => {
  const sim = await useSim({ firmware });
  sim.faults.inject({ fault: 404, path: "access-token", times });
  const connection = { whereSupported: ["accessTokens"] };
  expect((await drift(sim, { accessTokens: { maxDays: 30 } }, { connection })).status).toBe(status);
});

test("diff shows a change to the list", async () => {
  const sim = await useSim();
  const files = [["ssh"], ["ssh", "lockout"]].map((list) => join(useBaseline(sim, list), "access.yaml"));
  expect(await run(["diff", ...files])).toMatchObject({ code: 2, stdout: expect.stringMatching(/whereSupported/) });
});

test("Pulumi creates and refreshes an array that lacks a listed section, and says so", async () => {
  const inputs = inputsFor(await useSim({ firmware: "11.5" }), "ArrayAccess", { access: baseline });
  inputs.array.whereSupported = newer;
  const update = command();
  const outputs = await update.up(inputs);
  expect(update.said.join("\n")).toContain("lockout: does not apply");
  expect(await command().refresh(outputs)).not.toHaveProperty("drift");
});

test.each([
  [[15], []],
  [[14], [/^The access token expires on 20\d\d-.* UTC/]],
  [[30, 2], [/^The access token for the second controller expires/]],
])("with tokens for %j days, drift warns of those that end within 14", async (days, warnings) => {
  const sim = await useSim();
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 30 * 86_400 });
  const token = [];
  for (const each of days)
    token.push((await meddle(sim, "POST", "/access-token", { duration: each * 86_400 })).accessToken);
  const result = await drift(sim, { accessTokens: { maxDays: 30 } }, { connection: { auth: { token } } });
  expect(result).toMatchObject({ status: "in-sync", warnings: warnings.map((each) => expect.stringMatching(each)) });
});

test("import keeps the baseline's sections for old firmware, so that they apply after an upgrade", async () => {
  const cwd = useBaseline(await useSim({ firmware: "11.5" }), newer);
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 0 });
  const { code, stdout, stderr } = await run(["import"], { cwd });
  expect(code).toBe(0);
  expect(stderr).not.toContain("differs");
  const imported = parse(stdout);
  const upgraded = await useSim();
  const { controllers, tls } = entryFor(upgraded);
  imported.arrays.lab = { ...imported.arrays.lab, controllers, tls, wwn: undefined };
  const plan = await run(["plan"], { cwd: useFolder({ "access.yaml": imported }) });
  expect(plan.stdout).toMatch(/minutes: 10 → 15[^]*maxDays: \d+ → 30/);
});
