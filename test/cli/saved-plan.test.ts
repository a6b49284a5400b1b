import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { entryFor, root, run, useFolder, writeFiles } from "../helpers/command.js";
import { apply, corp, drift, expectInSync, writes } from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimFleet } from "../helpers/sim.js";

const releasedPlans = readdirSync("test/fixtures/releases")
  .map((release) => join("test/fixtures/releases", release, "saved-plan.json"))
  .filter((file) => existsSync(file));

let one, two, directory, cwd, access;
beforeEach(async () => {
  directory = await useSimDirectory();
  [one, two] = (await useSimFleet(2, { directory, reloadMs: 20, firmware: "11.9" })).arrays;
  access = { sessions: { idleMinutes: 20 }, syslogTargets: [{ address: "127.0.0.1" }] };
  cwd = useFolder({});
  declare();
});

function declare(arrays = { one, two }, more = {}) {
  const entries = Object.entries(arrays).map(([name, sim]) => [name, entryFor(sim, access)]);
  writeFiles(cwd, { "access.yaml": { version: 1, arrays: Object.fromEntries(entries), ...more } });
}
const save = (...flags) => run(["plan", "--out", "plan.json", ...flags], { cwd });
const applySaved = (...flags) => run(["apply", "--yes", "--plan", "plan.json", ...flags], { cwd });
const savedText = () => readFileSync(join(cwd, "plan.json"), "utf8");

async function expectRefused(message) {
  const before = [one.snapshot(), two.snapshot()];
  const { code, stderr } = await applySaved();
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect([one.snapshot(), two.snapshot()]).toEqual(before);
}

test("it follows its schema, holds no secret, and is applied in parts and twice", async () => {
  access = {
    ...access,
    localUsers: { monitor: { password: "a monitor password" } },
    directoryServers: { corp: corp() },
  };
  declare();
  await save();
  const schema = JSON.parse(readFileSync(join(root, "schema/saved-plan.schema.json"), "utf8"));
  expect(new Ajv({ allowUnionTypes: true }).validate(schema, JSON.parse(savedText()))).toBe(true);
  expect(savedText()).not.toMatch(/monitor password|sim-bind-password|sim-admin-password/);

  expect([(await applySaved("--only", "two", "--section", "sessions")).code, writes(one)]).toEqual([0, []]);
  for (let runs = 0; runs < 2; runs++) expect((await applySaved()).code).toBe(0);
  for (const sim of [one, two]) expectInSync(await drift(sim, access));
});

test.each(["/certificates/reload", "/symbol-port", "/syslog"])("it resumes after a failure at %s", async (path) => {
  const trustedCertificates = { root: { pem: directory.ca } };
  access = { ...access, trustedCertificates, directoryServers: { corp: corp() }, legacyInterface: { enabled: true } };
  declare();
  await save();
  two.faults.inject({ fault: 403, method: "POST", path, times: Infinity });
  expect((await applySaved()).code).toBe(1);
  await two.faults.clear();
  expect((await applySaved()).code).toBe(0);
  expectInSync(await drift(two, access));
});

test("what the plan left out stays out", async () => {
  await save("--only", "one", "--section", "sessions");
  const { code, stdout } = await applySaved();
  expect([code, stdout, two.requests]).toEqual([0, expect.stringContaining("Arrays left out: two"), []]);
  expect(writes(one).join()).not.toContain("syslog");
});

describe("nothing is written to any array, and the difference is shown, if", () => {
  beforeEach(() => save());

  test("someone has added an entry, unless that array is skipped", async () => {
    await apply(two, { syslogTargets: [{ address: "127.0.0.2" }] });
    await expectRefused(/two:[^]*not in the saved plan:\s+- syslogTargets udp:\/\/127.0.0.2:514/);
    expect((await applySaved("--skip", "two")).code).toBe(0);
  });

  test("someone has changed the value", async () => {
    await apply(one, { sessions: { idleMinutes: 45 } });
    await expectRefused(/45 → 20[^]*no longer needed[^]*30 → 20/);
  });

  test.each([
    [{ sessions: { idleMinutes: 25 } }, /30 → 25[^]*30 → 20/],
    [{ syslogTargets: [] }, /no longer needed:\s+\+ syslogTargets/],
    [{ syslogTargets: undefined }, /no longer needed:\s+\+ syslogTargets/],
  ])("the document has moved on to %j", async (edit, message) => {
    access = { ...access, ...edit };
    declare();
    await expectRefused(message);
  });

  test("the fleet is another", async () => {
    const third = await useSim({ name: "sim-03" });
    declare({ one, two: third });
    await expectRefused(`WWN ${two.wwn} here, and this one has ${third.wwn}`);
    declare({ one, two, third });
    await expectRefused("third: The saved plan did not see this array");
    declare({ one });
    await expectRefused("changes two, which is no longer in the document");
    declare({ one, two }, { rollout: [{ name: "first", arrays: ["two"] }] });
    await expectRefused(/The waves were none, and are now first \(two\), rest \(one\)/);
  });

  test.each([
    [(text) => text.slice(0, 200), "cut short"],
    [(text) => text.replace('"to": 20', '"to": 21'), "damaged or edited"],
    [(text) => text.replace('"version": 1', '"version": 2'), "format 2.*Upgrade"],
    [() => '{"version":1,"arrays":[]}', "no saved plan"],
  ])("the file is not as it was saved (%#)", async (spoil, message) => {
    writeFiles(cwd, { "plan.json": spoil(savedText()) });
    await expectRefused(`--plan plan.json: .*${message}`);
  });
});

test.each(releasedPlans)("%s is still applied", async (file) => {
  const stateFile = join(useFolder({ "state.json": readFileSync(join(file, "../sim-state.json")) }), "state.json");
  const [lab] = (await useSimFleet(2, { stateFile })).arrays;
  access = { sessions: { idleMinutes: 45 }, syslogTargets: [{ address: "127.0.0.1", port: 9 }] };
  declare({ lab }, { rollout: [{ name: "first", arrays: ["*"] }] });
  writeFiles(cwd, { "plan.json": readFileSync(file) });
  expect((await applySaved()).code).toBe(0);
  expectInSync(await drift(lab, access));
});

test("--out does not overwrite the document", async () => {
  expect((await run(["plan", "--out", "access.yaml"], { cwd })).stderr).toContain("--out would overwrite access.yaml");
});
