import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { hasFailed, isOwnRead, triedToWrite } from "../../provider/api/audit-meaning.js";
import { Timeline } from "../../provider/audit/timeline.js";
import { run, start, useDocument } from "../helpers/command.js";
import { useSim, useSimFleet } from "../helpers/sim.js";
import { configPath, historyIn, historyUrls, write } from "./fixtures.js";

async function list(cwd, ...flags) {
  const { code, stdout } = await run(["audit", "list", "--format", "json", ...flags], { cwd });
  return { code, ...JSON.parse(stdout) };
}

test.each([
  ["run forwards", (n, array) => n * 7 + array],
  ["stand still", () => 5],
  ["step back", (n) => n % 1300],
  ["jump about", (n, array) => (n * 7919 + array) % 997],
])("a timeline is sorted and stable when the clocks %s", (_, secondOf) => {
  const names = ["b", "a", "c"];
  const logs = names.map((array, index) =>
    Array.from({ length: 2550 }, (_, n) => ({ array, n, time: new Date(secondOf(n, index) * 1000).toISOString() })),
  );
  const timeline = new Timeline(names);
  for (const first of [0, 1000, 2000])
    for (const log of logs.toReversed()) timeline.add(log.slice(first, first + 1000));
  const batches = [...timeline.oldestFirst()];
  timeline.close();
  expect(batches.flat()).toEqual(logs.flat().sort((a, b) => Date.parse(a.time) - Date.parse(b.time)));
  expect(Math.max(...batches.map(({ length }) => length))).toBeLessThan(2500);
});

test("--timeline merges a fleet one array at a time, and names the array that it lacks", async () => {
  const { arrays } = await useSimFleet(3);
  for (const sim of arrays) sim.auditLog.fill(1200);
  arrays[2].faults.inject({ fault: 403, path: "audit-log", times: Infinity });
  const { code, records, errors } = await list(useDocument(arrays), "--timeline", "--concurrency", "1");
  const times = records.map(({ time }) => Date.parse(time));
  expect(times).toEqual(times.toSorted((a, b) => a - b));
  for (const name of ["sim-01", "sim-02"])
    expect(historyIn(records.filter(({ array }) => array === name))).toEqual(historyUrls(1200));
  expect([code, errors]).toMatchObject([1, [{ array: "sim-03" }]]);
  expect(arrays.flatMap((sim) => sim.logins())).toEqual([]);
});

test("a timeline leaves no temporary file, and says so if it cannot make one", async () => {
  const sim = await useSim();
  const cwd = useDocument(sim);
  const before = readdirSync(cwd);
  const args = ["audit", "export", "--timeline"];
  const failure = await start([...args, "--out", "out.csv"], { cwd, env: { TMPDIR: join(cwd, "missing") } }).done;
  expect([failure.code, sim.requests.length]).toEqual([1, 0]);
  expect(failure.stderr).toMatch(/^error: The timeline cannot be sorted in .*missing \(ENOENT\). Set TMPDIR[^\n]*\n$/);
  expect((await start(args, { cwd, env: { TMPDIR: cwd } }).done).code).toBe(0);
  expect(readdirSync(cwd)).toEqual(before);
});

test("the filters find writes, failures and users, and leave out this tool's reads", async () => {
  const sim = await useSim();
  await sim.request("POST", configPath, { auditLogLevel: "all" });
  await sim.request("GET", configPath);
  await sim.request("POST", configPath, { auditLogMaxRecords: 1 });
  await sim.request("GET", configPath, undefined, { user: "monitor", password: "wrong" });
  const cwd = useDocument(sim);
  await run(["review"], { cwd });
  const found = async (...flags) =>
    (await list(cwd, ...flags)).records.map(({ user, method, status }) => `${user} ${method} ${status}`);

  expect(await found("--writes")).toEqual(["admin POST 200", "admin POST 422"]);
  expect(await found("--writes", "--failed")).toEqual(["admin POST 422"]);
  expect(await found("--user", "MONITOR", "--user", "adm")).toEqual(["monitor GET 401"]);
  expect(await found("--skip-own-reads")).toEqual([
    "admin POST 200",
    "admin GET 200",
    "admin POST 422",
    "monitor GET 401",
  ]);
});

test.each([
  ["GET", "v2/storage-systems/1/ldap", 200, {}, "own"],
  ["GET", "v2/storage-systems/1/ldap", 404, {}, "failed own"],
  ["GET", "v2/storage-systems/1/ldap", 403, {}, "failed"],
  ["POST", "utils/login", 200, {}, "own"],
  ["POST", "utils/login", 401, {}, "failed"],
  ["POST", "v2/storage-systems/600A/ldap/test", 200, {}, "own"],
  ["POST", "v2/certificates/remote-server/corp/export", 200, {}, "own"],
  ["DELETE", "v2/storage-systems/1/ldap/test", 204, {}, "write"],
  ["POST", "v2/storage-systems/1/local-users?x=/devmgr/utils/login", 200, {}, "write"],
  ["POST", "v2/saml/export", 200, {}, "write"],
  ["PUT", "v2/anything", 404, {}, "write failed"],
  ["", "", 0, { cliCommandExecuted: "set x", cliReturnStatus: 13 }, "write failed"],
  ["", "", 0, { symbolProcedure: "setSAPassword" }, "write"],
  ["", "", 0, { sshEventType: "login_fail" }, "failed"],
])("%s %s %d %j under this tool's user agent is: %s", (method, path, status, raw, kinds) => {
  const record = { method, url: `/devmgr/${path}`, status, raw, userAgent: "santricity-access" };
  const found = [triedToWrite(record) && "write", hasFailed(record) && "failed", isOwnRead(record) && "own"];
  expect(found.filter(Boolean).join(" ")).toBe(kinds);
  expect(isOwnRead({ ...record, userAgent: undefined })).toBe(false);
});

test("--bom marks a CSV once, and is refused for JSON", async () => {
  const sim = await useSim();
  await write(sim, "a");
  const cwd = useDocument(sim);
  const refusal = await run(["audit", "export", "--bom", "--out", "out.json"], { cwd });
  expect(refusal).toMatchObject({ code: 1, stderr: expect.stringContaining("--bom is for CSV") });
  expect(existsSync(join(cwd, "out.json"))).toBe(false);
  await run(["audit", "export", "--bom", "--out", "out.csv"], { cwd });
  const { stdout } = await run(["audit", "export", "--bom"], { cwd });
  for (const text of [stdout, readFileSync(join(cwd, "out.csv"), "utf8")])
    expect(text).toMatch(/^\ufeffarray,[^\ufeff]+$/);
});
