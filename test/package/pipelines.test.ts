import { run, useFolder } from "../helpers/command.js";
import { github, gitlab, useRepository } from "../helpers/pipelines.js";
import { secrets, useFleet } from "../helpers/rollout.js";

const succeeded = { code: 0, log: expect.any(String) };

async function undo({ files }) {
  const options = { cwd: useFolder(files), env: secrets };
  expect(await run(["apply", "--yes", "-f", "undo.yaml"], options)).toMatchObject({ code: 0 });
}

async function usePipeline(service) {
  const fleet = await useFleet();
  const repository = useRepository(fleet.before);
  return { ...fleet, commit: repository.commit, pipeline: service(repository) };
}

describe.each([
  ["GitHub", github],
  ["GitLab", gitlab],
])("the example for %s", (_, service) => {
  test("shows a pull request's changes without a secret or an array, and fails on a broken document", async () => {
    const { sims, after, commit, pipeline } = await usePipeline(service);
    await Promise.all(sims.map((sim) => sim.close()));
    expect(await pipeline.propose(commit(after, "proposal"))).toMatchObject({
      ...succeeded,
      shown: expect.stringContaining("Contractors"),
      reachesArrays: false,
    });
    expect(await pipeline.propose(commit({ ...after, arays: {} }, "proposal"))).toMatchObject({
      code: 1,
      log: expect.stringContaining("arays"),
    });
  });

  test("applies an approved plan wave by wave, keeps the way back, and finds drift at night", async () => {
    const { after, commit, pipeline, listAdmitted } = await usePipeline(service);
    const plan = await pipeline.push(commit(after));
    expect(plan).toMatchObject({ ...succeeded, shown: expect.stringContaining("Contractors") });
    expect(await listAdmitted()).toEqual(["sam", "sam", "sam"]);

    const lab = await plan.approve({ wave: "lab" });
    expect(lab).toMatchObject(succeeded);
    expect(await listAdmitted()).toEqual(["lee", "sam", "sam"]);
    const others = await plan.approve();
    expect(others).toMatchObject(succeeded);
    expect(await listAdmitted()).toEqual(["lee", "lee", "lee"]);
    expect(await pipeline.nightly()).toMatchObject(succeeded);
    for (const secret of Object.values(secrets)) expect(JSON.stringify([plan, lab, others])).not.toContain(secret);

    await undo(others);
    await undo(lab);
    expect(await listAdmitted()).toEqual(["sam", "sam", "sam"]);
    expect(await pipeline.nightly()).toMatchObject({ code: 2 });
  });

  test("stops at a dead array, keeps the undo file of the failed job, and goes on without that array", async () => {
    const { sims, after, commit, pipeline, listAdmitted } = await usePipeline(service);
    sims[1].faults.down("a");
    sims[1].faults.down("b");
    const plan = await pipeline.push(commit(after));
    const failed = await plan.approve();
    expect([plan.code, failed.code]).toEqual([1, 1]);
    expect(await plan.approve({ skip: "east-*" })).toMatchObject(succeeded);
    await sims[1].faults.clear();
    expect(await listAdmitted()).toEqual(["lee", "sam", "lee"]);
    // The first job saved the way back for all that it set out to change.
    await undo(failed);
    expect(await listAdmitted()).toEqual(["sam", "sam", "sam"]);
  });

  test("applies a plan that a guard stopped only if the approval lifts the guard", async () => {
    const { sims, documentFor, commit, pipeline } = await usePipeline(service);
    const password = "${MONITOR_PASSWORD}";
    const plan = await pipeline.push(commit(documentFor("Contractors", { localUsers: { monitor: { password } } })));
    expect([plan.code, (await plan.approve()).code]).toEqual([1, 1]);
    expect(sims[0].snapshot().passwords.monitor).not.toBe(password);
    expect(await plan.approve({ allow: "empty-password suspect-password" })).toMatchObject(succeeded);
    expect(sims[0].snapshot().passwords.monitor).toBe(password);
  });

  test("applies no plan of an earlier commit", async () => {
    const { after, commit, pipeline, listAdmitted } = await usePipeline(service);
    const plan = await pipeline.push(commit(after));
    commit(after);
    expect(await plan.approve()).toMatchObject({ code: 1, log: expect.stringMatching(/Artifact not found|moved on/) });
    expect(await listAdmitted()).toEqual(["sam", "sam", "sam"]);
  });
});

test("the example for GitHub applies no plan but the one whose checksum was approved", async () => {
  const { after, commit, pipeline, listAdmitted } = await usePipeline(github);
  const plan = await pipeline.push(commit(after));
  expect(await plan.approve({ checksum: "0".repeat(64) })).toMatchObject({
    code: 1,
    log: expect.stringContaining("plan.json: FAILED"),
  });
  expect(await listAdmitted()).toEqual(["sam", "sam", "sam"]);
});
