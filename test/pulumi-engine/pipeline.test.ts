import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { root, run } from "../helpers/command.js";
import { meddle, system } from "../helpers/planning.js";
import { passwords, useProject } from "../helpers/pulumi.js";
import { useSim } from "../helpers/sim.js";

const { steps } = parse(readFileSync(join(root, "examples/ci/pulumi-github.yml"), "utf8")).jobs.pulumi;

test("the pipeline's steps save a plan, apply only the approved one, and find and repair later drift", async () => {
  const sim = await useSim();
  const array = { controllers: sim.controllers, auth: { password: { env: "ARRAY_PASSWORD" } }, tls: { ca: sim.ca } };
  const args = JSON.stringify({ array, access: { sessions: { idleMinutes: 15 }, syslogTargets: [] } });
  const program = `import { ArrayAccess } from "santricity-access"; new ArrayAccess("lab", ${args});`;
  const { folder, env, write } = await useProject({ files: { "index.js": program } });
  const summary = join(folder, "summary.md");
  const read = (name) => readFileSync(join(folder, name), "utf8");

  /** Runs a step as GitHub does, and gives its exit code. */
  async function step(name, more = {}) {
    const variables = { ...env, STACK: "test", GITHUB_RUN_ID: "7", GITHUB_STEP_SUMMARY: summary, ...more };
    const script = steps.find((each) => each.name === name).run;
    return (await run([script], { cwd: folder, env: variables, program: ["bash", "-eo", "pipefail", "-c"] })).code;
  }
  async function preview() {
    write({ "summary.md": "" });
    expect([await step("preview"), await step("summary")]).toEqual([0, 0]);
    return { CHECKSUM: /-f run=7 -f checksum=(\w+)/.exec(read("summary.md"))[1] };
  }
  async function succeeds(name, more?) {
    expect({ code: await step(name, more), output: read("pulumi.txt") }).toEqual({
      code: 0,
      output: expect.not.stringContaining("error"),
    });
  }

  const before = sim.snapshot();
  const approval = await preview();
  expect(read("summary.md")).toMatch(/^ {4}.*idleMinutes/m);
  expect(read("plan.json")).not.toContain(passwords.ARRAY_PASSWORD);
  expect(await step("up", { CHECKSUM: "0".repeat(64) })).toBe(1);
  expect(sim.snapshot()).toEqual(before);
  await succeeds("up", approval);
  await succeeds("drift");
  const applied = sim.snapshot();

  await meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 0 });
  expect(await step("drift")).not.toBe(0);
  expect(read("pulumi.txt")).toContain("has drifted");
  await succeeds("up", await preview());
  expect(sim.snapshot()).toEqual(applied);
}, 600_000);
