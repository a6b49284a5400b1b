import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cliPath, run, start, useDocument } from "../helpers/command.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

/** Runs a command line while no file can grow beyond this many blocks of 512 bytes. */
function runWithRoomFor(blocks, line, cwd) {
  const program = ["sh", "-c", `ulimit -f ${blocks}; exec "$0" "$1" ${line}`, process.execPath, cliPath];
  return run([], { cwd, program });
}

const isDeletion = ({ method, path }) => method === "DELETE" && path.endsWith("/audit-log");
const recordsIn = (cwd) => JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).records;
const prune = "audit prune --oldest 50 --out out.json --yes";

test.each(["import", "review --format html", "audit export", "--help"])(
  "%s exits 1 if the file that takes standard output is cut",
  async (command) => {
    const sim = await useSim();
    sim.auditLog.fill(20);
    const { code, stderr } = await runWithRoomFor(1, `${command} > cut.txt`, useDocument(sim));
    const named = expect.stringMatching(/(cut\.txt|standard output) is incomplete/);
    expect([code, stderr, sim.logins()]).toEqual([1, named, []]);
  },
);

test.each(["import --out ", "audit export --out ", "drift --output json=", "doctor --share "])(
  "%sFILE exits 1, names the file and leaves no part of it",
  async (command) => {
    const sim = await useSim();
    sim.auditLog.fill(20);
    const cwd = useDocument(sim, { passwordPolicy: { minimumLength: 15 } });
    const { code, stderr } = await runWithRoomFor(1, `${command}cut.txt`, cwd);
    expect([code, stderr]).toEqual([1, expect.stringContaining("cut.txt could not be saved (EFBIG)")]);
    expect(existsSync(join(cwd, "cut.txt"))).toBe(false);
  },
);

test("token create says that the tokens exist if it cannot save them", async () => {
  const sim = await useSim();
  await sim.request("POST", "/access-token/settings", { maxDuration: 86_400 });
  const cwd = useDocument(sim);
  const { code, stderr } = await runWithRoomFor(0, "token create --out a.token", cwd);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/a\.token could not be saved.*tokens exist.*token revoke/)]);
  expect([existsSync(join(cwd, "a.token")), sim.logins()]).toEqual([false, []]);
});

test("a prune that is killed at its deletion leaves JSON with every record", async () => {
  const sim = await useSim();
  sim.auditLog.fill(100);
  const cwd = useDocument(sim);
  const { child, done } = start(prune.split(" "), { cwd });
  sim.faults.onRequest((request) => void (isDeletion(request) && child.kill("SIGKILL")));
  expect([(await done).code, recordsIn(cwd).length]).toEqual([null, 50]);
});

test("a disk that fills at the second array leaves JSON with the records that the first has lost", async () => {
  const { arrays } = await useSimFleet(2);
  for (const sim of arrays) sim.auditLog.fill(100);
  const cwd = useDocument(arrays);
  const sample = await run(["audit", "export", "--format", "jsonl", "--only", arrays[0].name], { cwd });
  const blocks = Math.round(sample.stdout.split("\n", 75).join("\n").length / 512);
  const { code, stderr } = await runWithRoomFor(blocks, `${prune} --concurrency 1`, cwd);
  expect([code, stderr]).toEqual([1, expect.stringContaining("out.json could not be saved")]);
  expect(arrays.map((sim) => sim.requests.filter(isDeletion).length)).toEqual([1, 0]);
  expect(recordsIn(cwd).map(({ array }) => array)).toEqual(Array(50).fill(arrays[0].name));
});

test("SIGHUP logs out", async () => {
  const sim = await useSim();
  const running = start(["apply", "--yes"], { cwd: useDocument(sim, { passwordPolicy: { minimumLength: 15 } }) });
  sim.faults.onRequest(async ({ path }) => {
    if (!path.endsWith("password-length")) return;
    running.child.kill("SIGHUP");
    await running.waitFor(/Finishing what is under way/);
  });
  expect([(await running.done).code, sim.logins()]).toEqual([expect.any(Number), []]);
});
