import { entryFor } from "../helpers/command.js";
import { corp } from "../helpers/planning.js";
import { succeeded, useProject, writesTo } from "../helpers/pulumi.js";
import { useSimDirectory, useSimFleet } from "../helpers/sim.js";

const programWith = (args) => `import * as pulumi from "@pulumi/pulumi";
  import { AccessDocument } from "santricity-access";
  new AccessDocument("fleet", ${args});`;

test("a wave that failed or is not healthy holds the next, and adding waves changes nothing", async () => {
  const directory = await useSimDirectory();
  const { arrays } = await useSimFleet(3, { directory });
  const [first, second, lab] = arrays;
  const rollout = [
    { name: "lab", arrays: [lab.name] },
    { name: "others", arrays: ["*"], atOnce: 1 },
  ];
  const documentWith = (lengths, more = {}) => {
    const access = (index) => ({
      passwordPolicy: { minimumLength: lengths[index] },
      ...(arrays[index] === lab && { directoryServers: { corp: corp({ url: directory.url }) } }),
    });
    const entries = arrays.map((sim, index) => [sim.name, entryFor(sim, access(index))]);
    return { version: 1, arrays: Object.fromEntries(entries), ...more };
  };
  const lengths = () => arrays.map((sim) => sim.snapshot().minimumPasswordLength);
  const files = { "index.js": programWith('{ file: "access.yaml" }'), "access.yaml": documentWith([9, 9, 9]) };
  const project = await useProject({ files });
  const up = (...flags) => project.command("up", "--continue-on-error", ...flags);
  succeeded(await up());

  for (const sim of arrays) sim.requests.clear();
  project.write({ "access.yaml": documentWith([9, 9, 9], { rollout }) });
  expect(succeeded(await up()).steps).toEqual({});
  expect(arrays.flatMap(writesTo)).toEqual([]);

  // Pulumi sees no change in the first wave, whose array fails its directory test, and then does not answer.
  project.write({ "access.yaml": documentWith([10, 10, 9], { rollout }) });
  const { bindPassword } = directory;
  directory.bindPassword = "rotated password";
  expect(await up()).toMatchObject({ ok: false, output: expect.stringMatching(/earlier wave[^]*fails at bind/) });
  directory.bindPassword = bindPassword;
  for (const controller of ["a", "b"]) await lab.faults.down(controller);
  expect(await up()).toMatchObject({ ok: false, output: expect.stringContaining("earlier wave") });
  expect(lengths()).toEqual([9, 9, 9]);
  await lab.faults.clear();

  // From here on the document is an Output. The first wave's write fails.
  const document = JSON.stringify(documentWith([10, 10, 10], { rollout }));
  project.write({ "index.js": programWith(`{ document: pulumi.output(${document}) }`) });
  const preview = succeeded(await project.command("preview", "--save-plan", "plan.json"));
  for (const { name } of arrays) expect(preview.output).toContain(`Plan for ${name}`);
  lab.faults.inject({ fault: 422, method: "POST", path: "password-length" });
  project.env.PULUMI_EXPERIMENTAL = "true";
  expect(await up("--plan", "plan.json")).toMatchObject({ ok: false, output: expect.stringContaining("(422)") });
  expect(lengths()).toEqual([9, 9, 9]);

  // An excluded array holds nothing back. With one array at a time, the second waits for the first.
  const { urn } = project.resources().find((each) => each.urn.endsWith(`fleet/${lab.name}`));
  first.faults.inject({ fault: 422, method: "POST", path: "password-length" });
  for (const sim of arrays) sim.requests.clear();
  expect((await up("--exclude", urn)).ok).toBe(false);
  expect(writesTo(first)).not.toEqual([]);
  expect(writesTo(second)).toEqual([]);
  await first.faults.clear();
  succeeded(await up("--exclude", urn));
  expect(lengths()).toEqual([10, 10, 9]);
}, 300_000);
