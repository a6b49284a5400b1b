import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { cliPath, run, start, useDocument, writeFiles } from "../helpers/command.js";
import { useSim, useSimFleet } from "../helpers/sim.js";
import { fillToTheBrim, historyIn, historyUrls, linesOf, requestsToFindOrder, savedIn, write } from "./fixtures.js";

const exportAll = ["audit", "export", "--format", "jsonl"];
const pagesRead = (sim) => sim.requests.filter(({ path }) => path.endsWith("/messages")).length - requestsToFindOrder;

/** Does something before the pages that follow the first. */
function betweenPages(sim, action) {
  let page = -requestsToFindOrder;
  sim.faults.onRequest(({ path }) => (path.endsWith("/messages") && page++ > 0 ? action(page - 1) : undefined));
}

test("list filters by age, dates and text, in each format", async () => {
  const sim = await useSim();
  sim.auditLog.fill(3000);
  await write(sim, "secret=hunter2");
  const cwd = useDocument(sim);
  const list = async (...flags) =>
    JSON.parse((await run(["audit", "list", "--format", "json", ...flags], { cwd })).stdout).records;

  expect(await list("--since", "24h", "--text", "volumes")).toHaveLength(1439);
  const [oldest] = sim.auditLog.records();
  const minute = new Date(oldest.time + 60_000).toISOString().slice(0, 16);
  expect(historyIn(await list("--from", minute, "--to", minute))).toEqual([historyUrls(2)[1]]);
  const text = await run(["audit", "list", "--text", "-volumes -login"], { cwd });
  expect(text.stdout).toMatch(/^Time \(UTC\).*\n\S+ \S+ +sim-01 +admin +127.0.0.1 +200 +POST \S+secret=\[hidden\]\n$/);
  expect(text).toMatchObject({ code: 0, stderr: "1 record.\n" });
  const table = await run(["audit", "list", "--text", "secret", "--format", "markdown"], { cwd });
  expect(table.stdout.trimEnd().split("\n")).toHaveLength(3);
  expect(sim.logins()).toEqual([]);
});

test.each([
  [["--since", "soon"], /24h/],
  [["--since", "1d", "--from", "2030-01-01"], /cannot be used with/],
  [["--from", "2030-01-02", "--to", "2030-01-01"], /--to is before --from/],
])("list refuses %j before any request", async (flags, message) => {
  const sim = await useSim();
  const { code, stdout, stderr } = await run(["audit", "list", ...flags], { cwd: useDocument(sim) });
  expect([code, stdout, sim.requests.length]).toEqual([1, "", 0]);
  expect(stderr).toMatch(message);
});

test("many arrays give whole lines, and one that fails stops no other", async () => {
  const { arrays } = await useSimFleet(4);
  for (const sim of arrays) sim.auditLog.fill(2500);
  arrays[3].faults.inject({ fault: 403, path: "audit-log", times: Infinity });
  const { code, stdout } = await run(["audit", "list", "--format", "json"], { cwd: useDocument(arrays) });
  const { records, errors } = JSON.parse(stdout);
  for (const { name } of arrays.slice(0, 3)) {
    expect(historyIn(records.filter(({ array }) => array === name))).toEqual(historyUrls(2500));
  }
  expect([code, errors]).toMatchObject([1, [{ array: "sim-04", code: "forbidden" }]]);
});

test("export writes a private file, and never over another", async () => {
  const sim = await useSim();
  sim.auditLog.fill(3);
  const cwd = useDocument(sim);
  const args = ["audit", "export", "--text", "volumes", "--out", "out.csv"];
  expect(await run(args, { cwd })).toMatchObject({ code: 0, stdout: "", stderr: "3 records in out.csv.\n" });
  expect(statSync(join(cwd, "out.csv")).mode & 0o777).toBe(0o600);
  expect(readFileSync(join(cwd, "out.csv"), "utf8")).toMatch(/^array,time,user,.*\r\n(sim-01,.*\r\n){3}$/);

  writeFiles(cwd, { "out.csv": "mine" });
  expect(await run(args, { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining("out.csv exists") });
  expect(readFileSync(join(cwd, "out.csv"), "utf8")).toBe("mine");
});

test.each([
  ["export", "a.json", [], (text) => JSON.parse(text).records],
  ["export", "A.NDJSON", [], linesOf],
  ["export", "a.json", ["--format", "jsonl"], linesOf],
  ["export", "a.csv", ["--format", "json"], (text) => JSON.parse(text).records],
  ["prune", "a.json", ["--oldest", "3", "--yes"], (text) => JSON.parse(text).records],
])("%s --out %s %j goes by the flag, or else by the extension", async (command, name, flags, parse) => {
  const sim = await useSim();
  sim.auditLog.fill(3);
  const cwd = useDocument(sim);
  expect((await run(["audit", command, "--out", name, ...flags], { cwd })).code).toBe(0);
  expect(historyIn(parse(readFileSync(join(cwd, name), "utf8")))).toEqual(historyUrls(3));
});

test("an export that fails before its first record leaves no file", async () => {
  const cwd = useDocument(await useSim({ adminPassword: "another-password" }));
  expect((await run(["audit", "export", "--out", "out.csv"], { cwd })).code).toBe(1);
  expect(existsSync(join(cwd, "out.csv"))).toBe(false);
});

test("50,000 records each come once while the full log rolls", async () => {
  const sim = await useSim();
  await fillToTheBrim(sim, 50_000, "all");
  let expected;
  sim.faults.onRequest(({ path }) => {
    if (path.endsWith("/messages") && pagesRead(sim) > 0)
      expected ??= sim.auditLog.records().map(({ accessedUrl }) => accessedUrl);
  });
  betweenPages(sim, async (page) => {
    for (let count = page === 7 ? 70 : 1; count > 0; count--) await write(sim, "alike");
  });
  const cwd = useDocument(sim);
  expect((await run(["audit", "export", "--out", "out.jsonl"], { cwd })).code).toBe(0);
  expect(
    savedIn(cwd, "out.jsonl")
      .map(({ url }) => url)
      .slice(0, 50_000)
      .join(),
  ).toBe(expected.join());
});

test("records that are alike in every field are kept apart across a page's edge", async () => {
  const sim = await useSim();
  await sim.request("POST", "/storage-systems/1/audit-log/config", { auditLogMaxRecords: 1040 });
  for (let count = 0; count < 60; count++) await write(sim, "alike");
  sim.auditLog.fill(1040);
  const before = sim.auditLog.records().filter(({ accessedUrl }) => accessedUrl.includes("alike")).length;
  betweenPages(sim, (page) => page === 1 && write(sim, "later"));
  const { stdout } = await run(exportAll, { cwd: useDocument(sim) });
  expect(linesOf(stdout).filter(({ url }) => url.includes("alike"))).toHaveLength(before);
});

test("reading goes on after someone deletes records that were read", async () => {
  const sim = await useSim();
  sim.auditLog.fill(5000);
  betweenPages(sim, (page) => page === 3 && sim.request("DELETE", "/storage-systems/1/audit-log?retentionCount=2500"));
  const { code, stdout } = await run(exportAll, { cwd: useDocument(sim) });
  expect([code, historyIn(linesOf(stdout))]).toEqual([0, historyUrls(5000)]);
});

test("records that are deleted before they are read make the run fail", async () => {
  const sim = await useSim();
  sim.auditLog.fill(3000);
  betweenPages(sim, (page) => page === 1 && sim.request("DELETE", "/storage-systems/1/audit-log?retentionCount=501"));
  const { code, stdout, stderr } = await run(exportAll, { cwd: useDocument(sim) });
  expect(historyIn(linesOf(stdout))).toEqual(historyUrls(3000).toSpliced(1000, 1500));
  expect([code, stderr]).toEqual([1, expect.stringContaining("some may be missing")]);
});

test("a reader that stalls holds the reading back, and Ctrl-C still logs out", async () => {
  const sim = await useSim();
  sim.auditLog.fill(20_000);
  const { child, done } = start(exportAll, { cwd: useDocument(sim) });
  child.stdout.pause();
  while (pagesRead(sim) <= 0) await sleep(20);
  await sleep(1000);
  expect(pagesRead(sim)).toBeLessThan(5);
  child.kill("SIGINT");
  while (sim.logins().length > 0) await sleep(20);
  child.stdout.resume();
  const { code, stdout, stderr } = await done;
  expect([code, stderr]).toEqual([1, expect.stringContaining("Interrupted")]);
  expect(historyIn(linesOf(stdout))).toEqual(historyUrls(linesOf(stdout).length));
});

test("a reader that has seen enough ends the run quietly", async () => {
  const sim = await useSim();
  sim.auditLog.fill(20_000);
  const { child, done, waitFor } = start(exportAll, { cwd: useDocument(sim) });
  await waitFor(/volumes/);
  child.stdout.destroy();
  expect(await done).toMatchObject({ code: 0, stderr: "" });
  expect(pagesRead(sim)).toBeLessThan(20);
  expect(sim.logins()).toEqual([]);
});

test("output that cannot be written is an error, and leaves no login", async () => {
  const sim = await useSim();
  const cwd = useDocument(sim);
  // Standard output is open for reading only.
  const program = ["sh", "-c", 'exec "$@" 1< access.yaml', "sh", process.execPath, cliPath];
  const { code, stderr } = await run(exportAll, { cwd, program });
  expect([code, stderr, sim.logins()]).toEqual([
    1,
    expect.stringMatching(/^error: The output could not be written \(EBADF\)[^\n]*\n$/),
    [],
  ]);
});
