import { run, useDocument, useFolder } from "../helpers/command.js";
import { corp, meddle, system } from "../helpers/planning.js";
import { admins, rolesOf } from "../helpers/roles.js";
import { useSimDirectory, useSimFleet } from "../helpers/sim.js";

/** The directory locks at the threshold that the document declares, and at three if it declares none. */
let directory, arrays, lockoutThreshold;

async function useDirectory(threshold) {
  lockoutThreshold = threshold;
  directory = await useSimDirectory({ lockAfter: threshold === 0 ? undefined : (threshold ?? 3) });
  ({ arrays } = await useSimFleet(6, { directory }));
}

const bindWith = (password) => ({ user: directory.bindUser, password, lockoutThreshold });

const withPassword = (password, ids = ["corp"]) => ({
  directoryServers: Object.fromEntries(
    ids.map((id) => [id, corp({ domains: [`${id}.example.com`], bind: bindWith(password) })]),
  ),
});

/** Runs a command on the fleet, and gives its report and the failed binds that it cost. */
async function runCounting(args, access, more = {}, account = directory.bindUser) {
  const before = directory.failedBinds(account);
  const { code, stdout } = await run([...args, "--format", "json"], { cwd: useDocument(arrays, access, more) });
  expect(directory.lockedAccounts()).toEqual([]);
  return { code, ...JSON.parse(stdout), failedBinds: directory.failedBinds(account) - before };
}

async function spoilPassword(sim) {
  const [server] = sim.snapshot().directoryServers;
  await meddle(sim, "POST", `${system}/ldap/${server.id}?skipTest=true`, {
    ...server,
    bindLookupUser: { user: directory.bindUser, password: "stale" },
  });
}

async function useFleet(ids = ["corp"], threshold) {
  await useDirectory(threshold);
  expect((await runCounting(["apply", "--yes"], withPassword(directory.bindPassword, ids))).code).toBe(0);
}

async function expectEveryoneLogsIn() {
  for (const sim of arrays) expect(await rolesOf(sim, "jo")).toEqual(admins);
}

test("after a rotation, drift, plan and apply together do not lock the account, and all arrays are mended", async () => {
  await useFleet(["corp"], 5);
  directory.bindPassword = "rotated";
  const access = withPassword("rotated");
  const found = await runCounting(["drift"], access);
  expect(found).toMatchObject({ code: 2, failedBinds: 1, summary: { arrays: { differs: 1, "in-sync": 5 } } });
  expect(found.arrays.filter(({ unchecked }) => unchecked.length === 1)).toHaveLength(5);

  const { digest } = await runCounting(["plan"], access);
  const applied = await runCounting(["apply", "--yes", "--expect-plan", digest], access);
  expect(applied).toMatchObject({ code: 0, failedBinds: 1, summary: { update: 6 } });
  expect(applied.arrays.flatMap(({ unchecked }) => unchecked)).toEqual([]);
  await expectEveryoneLogsIn();
});

test.each([[[1, 2, 3, 4, 5]], [[1, 3]], [[0, 5]]])(
  "with a stale password on arrays %j, a plan is the same whichever answers first",
  async (stale) => {
    await useFleet();
    for (const index of stale) await spoilPassword(arrays[index]);
    const access = withPassword(directory.bindPassword);
    expect((await runCounting(["drift"], access)).failedBinds).toBeLessThanOrEqual(2);
    directory.unlock();

    arrays[0].faults.latency(60);
    const { digest } = await runCounting(["plan"], access);
    directory.unlock();
    arrays.forEach((sim, index) => sim.faults.latency(index === 1 ? 60 : 0));
    const applied = await runCounting(["apply", "--yes", "--expect-plan", digest], access);
    expect(applied.code).toBe(0);
    expect(applied.failedBinds).toBe(1);
    await expectEveryoneLogsIn();
  },
);

test("with two servers on one account, following the advice of drift and plan locks nothing", async () => {
  await useFleet(["corp", "eu"], 5);
  directory.bindPassword = "rotated";
  const access = withPassword("rotated", ["corp", "eu"]);
  for (const command of ["drift", "plan"]) {
    expect((await runCounting([command], access)).arrays.flatMap(({ warnings }) => warnings).join()).toContain(
      "apply --resend-secrets",
    );
  }
  expect(await runCounting(["apply", "--yes", "--resend-secrets"], access)).toMatchObject({ code: 0, failedBinds: 0 });
  await expectEveryoneLogsIn();
});

test("one stale array among good ones is the only one that is written", async () => {
  await useFleet(["corp"], 4);
  await spoilPassword(arrays[3]);
  const applied = await runCounting(["apply", "--yes"], withPassword(directory.bindPassword));
  expect(applied).toMatchObject({ code: 0, failedBinds: 1, summary: { update: 1 } });
});

const [apply, resend] = [
  ["apply", "--yes"],
  ["apply", "--yes", "--resend-secrets"],
];

test.each(
  [
    ["the new password", 1, 0, ["corp"], apply, "rotated"],
    ["a mistyped password", 2, 1, ["corp"], apply, "mistyped"],
    ["a mistyped password that is resent", 1, 1, ["corp"], resend, "mistyped"],
    ["a mistyped password that is resent to two servers", 1, 1, ["corp", "eu"], resend, "mistyped"],
    ["a mistyped password that is resent, if the account never locks", 1, 1, ["corp"], resend, "mistyped", 0],
    ["a mistyped password, with two servers", 2, 1, ["corp", "eu"], apply, "mistyped"],
    ["the new password, with two servers and a threshold of 4", 2, 0, ["corp", "eu"], apply, "rotated", 4],
    ["a check of three servers", 0, 0, ["corp", "eu", "us"], ["drift"], "rotated"],
    ["a check of three servers with a threshold of 4", 3, 2, ["corp", "eu", "us"], ["drift"], "rotated", 4],
    ["a check, if the account never locks", 6, 2, ["corp"], ["drift"], "rotated", 0],
    ["the test command", 1, 1, ["corp"], ["test"], "rotated"],
  ].map(([name, failedBinds, code, ids, args, declared, threshold]) => ({
    name,
    failedBinds,
    code,
    ids,
    args,
    declared,
    threshold,
  })),
)(
  "after a rotation, $name costs $failedBinds failed binds",
  async ({ failedBinds, code, ids, args, declared, threshold }) => {
    await useFleet(ids, threshold);
    directory.bindPassword = "rotated";
    expect(await runCounting(args, withPassword(declared, ids))).toMatchObject({ code, failedBinds });
  },
);

test("where entries disagree on a threshold, the most cautious wins, though it comes last", async () => {
  await useFleet();
  directory.bindPassword = "rotated";
  const entryOf = ({ name, controllers }, index) => {
    lockoutThreshold = index < 5 ? 0 : undefined;
    return [name, { controllers, access: withPassword("rotated") }];
  };
  const defaults = { auth: { password: arrays[0].adminPassword }, tls: { ca: arrays[0].ca } };
  const cwd = useFolder({
    "access.yaml": JSON.stringify({ version: 1, defaults, arrays: Object.fromEntries(arrays.map(entryOf)) }),
  });
  const { code } = await run(["drift", "--concurrency", "1"], { cwd });
  expect([code, directory.failedBinds(directory.bindUser)]).toEqual([2, 1]);
});

test("the threshold is neither sent to an array nor compared with it", async () => {
  await useFleet(["corp"], 10);
  expect(JSON.stringify([arrays[0].snapshot(), [...arrays[0].requests]])).not.toContain("lockoutThreshold");
  lockoutThreshold = 0;
  expect((await runCounting(["drift", "--strict"], withPassword(directory.bindPassword))).code).toBe(0);
});

test("a password change that the array refuses is sent once", async () => {
  await useDirectory();
  const [sim] = (arrays = arrays.slice(0, 1));
  sim.faults.inject({ fault: 404, method: "POST", path: "/local-users", times: 1 });
  const { code } = await runCounting(apply, { localUsers: { monitor: { password: "Sunny-Meadow-42" } } });
  expect(code).toBe(1);
  expect(
    [...sim.requests].filter(({ method, path }) => method === "POST" && path.endsWith("/local-users")),
  ).toHaveLength(1);
});

test("a test whose replies are lost is not repeated without limit", async () => {
  await useFleet();
  directory.bindPassword = "rotated";
  for (const sim of arrays) sim.faults.inject({ fault: "lostReply", path: "/ldap/test", times: Infinity });
  const found = await runCounting(["drift"], withPassword("rotated"));
  expect(found.failedBinds).toBe(2);
  expect(found.arrays.filter(({ unchecked }) => unchecked.length > 0)).toHaveLength(6);
});

test("a directory user with two wrong passwords is not locked either", async () => {
  await useFleet();
  const auth = { username: "jo@corp.example.com", password: "mistyped", previousPassword: "forgotten" };
  const jo = `CN=jo,OU=People,${directory.searchBase}`;
  const result = await runCounting(["drift"], withPassword(directory.bindPassword), { auth }, jo);
  expect([result.code, result.failedBinds, directory.lockedAccounts()]).toEqual([1, 2, []]);
});

test("a directory user's logins lock neither that person nor the bind account", async () => {
  await useFleet();
  const asJo = (password) => ({ auth: { username: "jo@corp.example.com", password } });
  const access = withPassword(directory.bindPassword);
  expect((await runCounting(["drift"], access, asJo("jo-password"))).code).toBe(0);

  const mistyped = await runCounting(["drift"], access, asJo("mistyped"), `CN=jo,OU=People,${directory.searchBase}`);
  expect(mistyped).toMatchObject({ code: 1, failedBinds: 1 });
  directory.bindPassword = "rotated";
  expect(await runCounting(["drift"], access, asJo("jo-password"))).toMatchObject({ code: 1, failedBinds: 1 });
  expect(directory.lockedAccounts()).toEqual([]);
});

describe("a directory user's login whose reply is lost", () => {
  const asJo = (password) => ({ auth: { username: "jo@corp.example.com", password } });
  const loseReplies = (sim, times) =>
    sim.faults.inject({ fault: "lostReply", method: "POST", path: "/utils/login", times });

  test("counts as a failed bind", async () => {
    await useFleet();
    const access = withPassword(directory.bindPassword);
    directory.bindPassword = "rotated";
    for (const sim of arrays) loseReplies(sim, Infinity);
    const found = await runCounting(["drift"], access, asJo("jo-password"));
    expect([found.code, found.failedBinds, directory.lockedAccounts()]).toEqual([1, 2, []]);
  });

  test("costs nothing once the same login has worked", async () => {
    await useFleet();
    for (const sim of arrays) loseReplies(sim, 1);
    const access = withPassword(directory.bindPassword);
    const found = await runCounting(["drift", "--strict", "--concurrency", "1"], access, asJo("jo-password"));
    expect(found).toMatchObject({ code: 0, summary: { arrays: { "in-sync": 6 } } });
  });
});

describe("a directory user whose domain has several servers", () => {
  const asJo = (password, more = {}) => ({ auth: { username: "jo@corp.example.com", password, ...more } });
  const jo = () => `CN=jo,OU=People,${directory.searchBase}`;
  const withServers = (count) => ({
    directoryServers: Object.fromEntries(
      ["dc1", "dc2", "dc3"].slice(0, count).map((id) => [id, corp({ bind: bindWith("sim-bind-password") })]),
    ),
  });

  async function useFleetWithServers(count, threshold = 5) {
    await useDirectory(threshold);
    expect((await runCounting(["apply", "--yes"], withServers(count))).code).toBe(0);
  }

  async function changeServers(sim, fields) {
    for (const server of sim.snapshot().directoryServers)
      await meddle(sim, "POST", `${system}/ldap/${server.id}?skipTest=true`, { ...server, ...fields });
  }

  async function costOf(args, access, more, account) {
    directory.unlock();
    for (const sim of arrays) sim.unlock();
    const before = directory.failedBinds(account);
    await run(args, { cwd: useDocument(arrays, access, more) });
    expect(directory.lockedAccounts()).toEqual([]);
    return directory.failedBinds(account) - before;
  }

  test.each([
    [2, 2],
    [3, 1],
  ])("pays for one refused login, with %i servers of which %i are declared", async (held, declared) => {
    await useFleetWithServers(held);
    const commands = [["drift"], ["audit", "list"], ["doctor"]];
    for (const args of commands) expect(await costOf(args, withServers(declared), asJo("mistyped"), jo())).toBe(held);
    directory.bindPassword = "rotated";
    for (const args of commands)
      expect(await costOf(args, withServers(declared), asJo("jo-password"), directory.bindUser)).toBe(held);
  });

  test.each([
    [2, 4],
    [3, 3],
  ])("locks nothing if %i undeclared servers work on the first array alone", async (held, most) => {
    await useFleetWithServers(held);
    for (const sim of arrays.slice(1)) {
      await changeServers(sim, { bindLookupUser: { user: directory.bindUser, password: "stale" } });
      sim.faults.latency(100);
    }
    for (const args of [["drift"], ["audit", "list"]])
      expect(await costOf(args, withServers(1), asJo("jo-password"), directory.bindUser)).toBeLessThanOrEqual(most);
  });

  test.each([1, 2])("with %i, reaches the other arrays if one gives that person no role", async (count) => {
    await useFleetWithServers(count);
    await changeServers(arrays[1], {
      roleMapCollection: [{ groupRegex: "nobody", ignorecase: true, name: "storage.monitor" }],
    });
    for (const command of ["drift", "plan"]) {
      const found = await runCounting([command, "--concurrency", "1"], withServers(count), asJo("jo-password"));
      expect(found.arrays.map(({ errors }) => errors.length)).toEqual([0, 1, 0, 0, 0, 0]);
    }
  });

  test("is refused only once before previousPassword serves the whole fleet", async () => {
    await useFleetWithServers(1, 3);
    const auth = asJo("not yet in use", { previousPassword: "jo-password" });
    expect(await runCounting(["drift", "--strict"], withServers(1), auth, jo())).toMatchObject({
      code: 0,
      failedBinds: 1,
    });
  });

  test("with two, is not locked by a wrong previousPassword", async () => {
    await useFleetWithServers(2, 3);
    const auth = asJo("mistyped", { previousPassword: "forgotten" });
    expect(await runCounting(["drift"], withServers(2), auth, jo())).toMatchObject({ code: 1, failedBinds: 2 });
  });
});
