import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../helpers/command.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";
import { connectionTo, isWrite, programs, secrets, useEmptyProject, whoGetsIn } from "./project.js";

const releases = join(root, "test/fixtures/releases");
const withState = readdirSync(releases).filter((release) => existsSync(join(releases, release, "terraform")));

/** A release's folder has the example, its state, and the simulated array that it left behind. */
async function open(program, release, editState = () => undefined) {
  const stored = (name) => readFileSync(join(releases, release, "terraform", name), "utf8");
  const state = JSON.parse(stored("terraform.tfstate"));
  editState(state.resources[0].instances[0]);
  const project = useEmptyProject(program);
  project.variables.bind_password = secrets.bind;
  project.write({
    "main.tf": stored("main.tf"),
    "sim-state.json": stored("sim-state.json"),
    "terraform.tfstate": JSON.stringify(state),
  });
  const stateFile = join(project.folder, "sim-state.json");
  const sim = await useSim({ stateFile, directory: await useSimDirectory({ stateFile }) });
  project.write({ "sim.yaml": { arrays: { [sim.name]: connectionTo(sim, { password: secrets.admin }) } } });
  await project.install();
  await project.init();
  return { sim, project };
}

describe.each(programs)("%s", (program) => {
  test.each(withState)("opens a state of release %s, finds no changes, and destroys it", async (release) => {
    const { sim, project } = await open(program, release);
    await project.plan(0);
    expect(Object.keys(await whoGetsIn(sim))).toEqual(["jo", "kim"]);
    await project.destroy();
    expect(await whoGetsIn(sim)).toEqual({});
  });

  test("refuses a state in a later format", async () => {
    const { sim, project } = await open(program, "0.3.0", (instance) => (instance.schema_version = 99));
    expect((await project.failToApply()).output).toMatch(/newer|later/);
    expect(sim.requests.filter(isWrite)).toEqual([]);
  });
});
