import { run, useDocument } from "../helpers/command.js";
import { useSim } from "../helpers/sim.js";

test("who --live still answers on an array without an audit log, and says what it cannot know", async () => {
  const sim = await useSim();
  sim.faults.inject({ fault: 501, path: "/audit-log", times: Infinity });
  const { stdout } = await run(["who", "--live", "--format", "json"], { cwd: useDocument(sim) });
  const [answer] = JSON.parse(stdout).arrays;
  expect(answer.people.map(({ name }) => name)).toContain("admin");
  expect(JSON.stringify(answer)).toContain("the audit log cannot be read");
});
