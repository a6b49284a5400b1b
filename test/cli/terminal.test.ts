import { cliPath, start, useDocument } from "../helpers/command.js";
import { useSim } from "../helpers/sim.js";

// Node cannot make a terminal, so the streams are told that they are one.
const pretend = "for (const stream of [process.stdin, process.stdout, process.stderr]) stream.isTTY = true;";
const program = [process.execPath, "--import", `data:text/javascript,${pretend}`, cliPath];
const access = { passwordPolicy: { minimumLength: 15 } };
const yellow = "\x1b[33m";

test.each([
  ["yes\n", 0, 15],
  ["no\n", 1, 8],
  ["", 1, 8],
])("apply shows the plan and asks: the answer %j gives exit %i", async (answer, code, length) => {
  const sim = await useSim();
  const running = start(["apply"], { cwd: useDocument(sim, access), program });
  await running.waitFor(/minimumLength: 8 → 15[^]*Change 1 array\?/);
  running.child.stdin.end(answer);
  expect([(await running.done).code, sim.snapshot().minimumPasswordLength, sim.logins()]).toEqual([code, length, []]);
});

test("a terminal gets a progress bar, and colour unless NO_COLOR is set", async () => {
  const cwd = useDocument(await useSim(), access);
  const coloured = await start(["plan"], { cwd, program }).done;
  expect(coloured).toMatchObject({
    stdout: expect.stringContaining(yellow),
    stderr: expect.stringMatching(/Reading ░+ 0\/1/),
  });
  expect((await start(["plan"], { cwd, program, env: { NO_COLOR: "1" } }).done).stdout).not.toContain("\x1b");
});
