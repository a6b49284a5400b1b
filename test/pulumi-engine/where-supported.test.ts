import { entryFor } from "../helpers/command.js";
import { succeeded, useProject } from "../helpers/pulumi.js";
import { useSim } from "../helpers/sim.js";

test("an AccessDocument leaves a listed section out on the array that lacks it, and applies it to the other", async () => {
  const [old, recent] = [await useSim({ firmware: "11.7" }), await useSim({ firmware: "12.0" })];
  const access = { passwordPolicy: { minimumLength: 15 }, lockout: { maxAttempts: 4 } };
  const arrays = { old: entryFor(old, access), recent: entryFor(recent, access) };
  const program = `import * as santricity from "santricity-access";
    new santricity.AccessDocument("fleet", { file: "access.yaml" });`;
  const files = {
    "index.js": program,
    "access.yaml": { version: 1, defaults: { whereSupported: ["lockout"] }, arrays },
  };
  const project = await useProject({ from: "examples/pulumi-document", files });

  expect(succeeded(await project.inline("up")).output).toContain("old: lockout: does not apply");
  expect(old.snapshot().minimumPasswordLength).toBe(15);
  expect((await recent.request("GET", "storage-systems/1/settings/lockout")).body.maximumLoginAttempts).toBe(4);
  expect(succeeded(await project.inline("preview", { refresh: true, expectNoChanges: true })).steps).toEqual({});
});
