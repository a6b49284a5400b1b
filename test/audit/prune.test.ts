import { jest } from "@jest/globals";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, start, useDocument } from "../helpers/command.js";
import { useSim, useSimFleet } from "../helpers/sim.js";
import { configPath, fillToTheBrim, historyIn, historyUrls, requestsToFindOrder, savedIn, write } from "./fixtures.js";

const prune = (oldest) => ["audit", "prune", "--oldest", String(oldest), "--out", "out.jsonl", "--yes"];
const isDeletion = ({ method, path }) => method === "DELETE" && path.endsWith("/audit-log");
const deletions = (sim) => sim.requests.filter(isDeletion).length;
const urlsOf = (sim) => sim.auditLog.records().map(({ accessedUrl }) => accessedUrl);
const historyOf = (sim) => urlsOf(sim).filter((url) => url.includes("/volumes/"));

/** The simulator's clock is this process's. */
const setClock = (time) => jest.spyOn(Date, "now").mockReturnValue(time);
afterEach(() => jest.restoreAllMocks());

test("the oldest records of each array are on disk before they are deleted", async () => {
  const { arrays } = await useSimFleet(2);
  const cwd = useDocument(arrays);
  const onDisk = [];
  for (const sim of arrays) {
    sim.auditLog.fill(2500);
    sim.faults.onRequest((request) => {
      const saved = () => readFileSync(join(cwd, "out.jsonl"), "utf8").split(`"array":"${sim.name}"`).length - 1;
      if (isDeletion(request)) onDisk.push(saved());
    });
  }
  const { code, stdout, stderr } = await run(prune(1200), { cwd });
  expect([code, stderr, onDisk]).toEqual([0, "", [1200, 1200]]);
  for (const sim of arrays) {
    expect(stdout).toContain(`${sim.name}: exported 1200 to out.jsonl, deleted 1200\n`);
    expect(historyIn(savedIn(cwd).filter(({ array }) => array === sim.name))).toEqual(historyUrls(1200));
    expect(historyOf(sim)).toEqual(historyUrls(2500).slice(1200));
  }
});

test.each([
  ["grows", (sim) => sim.auditLog.fill(2500)],
  ["rolls", (sim) => fillToTheBrim(sim, 2500, "all")],
])("writes that race a prune cost no record outside the export, in a log that %s", async (_, prepare) => {
  const sim = await useSim();
  await prepare(sim);
  let writes = 0;
  let before;
  let after;
  sim.faults.onRequest(async (request) => {
    for (let count = 0; count < 3; count++) await write(sim, `race=${writes++}`);
    if (isDeletion(request)) before = urlsOf(sim);
  });
  sim.faults.onRequest((request) => isDeletion(request) && (after = new Set(urlsOf(sim))), "after");
  const cwd = useDocument(sim);
  expect((await run(prune(1500), { cwd })).code).toBe(0);
  const saved = new Set(savedIn(cwd).map(({ url }) => url));
  const gone = before.filter((url) => !after.has(url));
  expect(saved.size).toBe(1500);
  expect(gone.length).toBeGreaterThan(1400);
  expect(gone.filter((url) => !saved.has(url))).toEqual([]);
});

test("exported records stay if their second is shared with one that is not exported", async () => {
  const sim = await useSim();
  sim.auditLog.fill(10);
  setClock(Math.ceil(Date.now() / 1000) * 1000);
  for (let count = 0; count < 6; count++) await write(sim, `n=${count}`);
  // The command has a process of its own, so that its clock goes on.
  const { code, stdout, stderr } = await start(prune(13), { cwd: useDocument(sim) }).done;
  expect([code, stdout]).toEqual([0, "sim-01: exported 13 to out.jsonl, deleted 10\n"]);
  expect(stderr).toContain("3 of the exported records stay");
  expect(urlsOf(sim).filter((url) => url.includes("n="))).toHaveLength(6);
});

test("a record from the last millisecond of its second is deleted with the others", async () => {
  const sim = await useSim();
  setClock(Math.floor(Date.now() / 1000) * 1000 - 1);
  sim.auditLog.fill(10);
  jest.restoreAllMocks();
  const { stdout } = await run(prune(5), { cwd: useDocument(sim) });
  expect(stdout).toBe("sim-01: exported 5 to out.jsonl, deleted 5\n");
});

test("asking for more than there is keeps the newest second", async () => {
  const sim = await useSim();
  sim.auditLog.fill(10);
  const { code, stdout } = await run(prune(99), { cwd: useDocument(sim) });
  expect([code, stdout]).toEqual([0, "sim-01: exported 11 to out.jsonl, deleted 10\n"]);
});

test.each([
  [90.5, 0, 10],
  [200, 1, 0],
])("a later record dated %d minutes back is not deleted", async (minutes, exitCode, deleted) => {
  const sim = await useSim();
  sim.auditLog.fill(100);
  setClock(Date.now() - minutes * 60_000);
  await write(sim, "backdated");
  jest.restoreAllMocks();
  const { code, stderr } = await run(prune(50), { cwd: useDocument(sim) });
  expect([code, stderr]).toEqual([exitCode, expect.stringMatching(/clock was set back.*--oldest 10\d/)]);
  expect(historyOf(sim)).toHaveLength(100 - deleted);
  expect(urlsOf(sim).join()).toContain("backdated");
});

test("an array that deletes more than was due is reported", async () => {
  const sim = await useSim();
  sim.auditLog.fill(100);
  sim.faults.onRequest((request) => isDeletion(request) && sim.auditLog.fill(5));
  const { code, stderr } = await run(prune(50), { cwd: useDocument(sim) });
  expect([code, stderr]).toEqual([1, expect.stringContaining("deleted 55 records where 50 were due")]);
});

test.each([
  ["lostReply", 0, 50, /not repeated: the log shows/],
  ["refuse", 1, 100, /not repeated.*Keep this export/],
])("a deletion that meets the fault %s is sent once", async (fault, exitCode, left, message) => {
  const sim = await useSim();
  sim.auditLog.fill(100);
  sim.faults.inject({ fault, method: "DELETE", path: "audit-log" });
  const cwd = useDocument(sim);
  const { code, stderr } = await run(prune(50), { cwd });
  expect([code, deletions(sim), historyOf(sim).length, savedIn(cwd).length]).toEqual([exitCode, 1, left, 50]);
  expect(stderr).toMatch(message);
});

test.each([
  ["removed", (path) => rmSync(path)],
  ["altered", (path) => writeFileSync(path, "X", { flag: "r+" })],
])("nothing is deleted if the export is %s meanwhile", async (_, spoil) => {
  const sim = await useSim();
  sim.auditLog.fill(1500);
  const cwd = useDocument(sim);
  let pages = -requestsToFindOrder;
  sim.faults.onRequest(({ path }) => path.endsWith("/messages") && ++pages === 2 && spoil(join(cwd, "out.jsonl")));
  const { code, stderr } = await run(prune(50), { cwd });
  expect([code, deletions(sim), stderr]).toEqual([1, 0, expect.stringContaining("could not be saved")]);
});

test("nothing is deleted without --yes, a new file, or after Ctrl-C", async () => {
  const sim = await useSim();
  sim.auditLog.fill(3000);
  const cwd = useDocument(sim);
  expect((await run(prune(5).slice(0, -1), { cwd })).stderr).toContain("--yes");
  expect(existsSync(join(cwd, "out.jsonl"))).toBe(false);
  expect((await run([...prune(5), "--out", "access.yaml"], { cwd })).stderr).toContain("access.yaml exists");
  expect((await run([...prune(5), "--out", "no/such.csv"], { cwd })).stderr).toContain("cannot write");

  const { child, done, waitFor } = start(prune(5), { cwd });
  sim.faults.onRequest(({ path }) => path.endsWith("/messages") && child.kill("SIGINT") && waitFor(/Finishing/));
  expect([(await done).code, deletions(sim), sim.logins()]).toEqual([1, 0, []]);
});

test("a prune opens a full log that shuts people out", async () => {
  const sim = await useSim();
  await sim.request("POST", configPath, { auditLogMaxRecords: 500, auditLogFullPolicy: "preventSystemAccess" });
  sim.auditLog.fill(500);
  expect(sim.auditLog.state()).toBe("full");
  expect((await run(prune(300), { cwd: useDocument(sim) })).code).toBe(0);
  expect(sim.auditLog.state()).toBe("ok");
});
