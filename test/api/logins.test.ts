import {
  actions,
  apply,
  drift,
  expectApplied,
  expectInSync,
  failedLogins,
  logins,
  meddle,
  plan,
  setPassword,
  system,
  writes,
} from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";

const as = (username, password, more = {}) => ({ connection: { auth: { username, password, ...more } } });
const users = (passwords) => ({
  localUsers: Object.fromEntries(Object.entries(passwords).map(([name, password]) => [name, { password }])),
});

test("a wrong password costs one failed login, and is not tried on the other controller", async () => {
  const sim = await useSim();
  const { errors } = await plan(sim, { sessions: { idleMinutes: 15 }, syslogTargets: [] }, as("admin", "wrong"));
  expect(errors).toMatchObject([{ code: "login-refused", message: expect.stringContaining("not tried again") }]);
  expect(logins(sim)).toHaveLength(1);
});

test.each([401, 403, 423, 429])("a lock-out that shows as %i is not made worse", async (lockedOutStatus) => {
  const sim = await useSim({ assumptions: { lockedOutStatus } });
  for (let n = 0; n < 5; n++) await sim.request("GET", `${system}/syslog`, undefined, { password: "wrong" });
  const { errors } = await plan(sim, { syslogTargets: [] });
  expect(errors[0].message).toMatch(/lock/);
  expect(logins(sim)).toHaveLength(lockedOutStatus === 429 ? 3 : 1);
});

test("after one failed check the remaining passwords are set unchecked, and the plan says so", async () => {
  const sim = await useSim();
  for (const name of ["monitor", "storage", "support"]) await setPassword(sim, name, "the old password");
  const access = users({ monitor: "new password 1", storage: "new password 2", support: "the old password" });
  const { changes } = await plan(sim, access);
  expect(changes.map(({ differences }) => differences[0].from)).toEqual([
    "does not work",
    "not checked",
    "not checked",
  ]);
  expect(logins(sim)).toHaveLength(2);

  sim.requests.clear();
  expectApplied(await apply(sim, access));
  expect(failedLogins(sim)).toHaveLength(1);
  expectInSync(await plan(sim, access));
});

test.each([
  ["user", { loginResetsFailures: true }],
  ["ip", { loginResetsFailures: false }],
])("checks repeated from run to run stop short of a lock-out by %s", async (lockoutMode, assumptions) => {
  const sim = await useSim({ assumptions });
  await meddle(sim, "POST", `${system}/settings/lockout`, { lockoutMode, lockoutTime: 10, maximumLoginAttempts: 3 });
  await setPassword(sim, "monitor", "what monitor uses");
  for (let run = 0; run < 5; run++)
    expect((await drift(sim, users({ monitor: "what is declared" }))).status).toBe("differs");
  expect(failedLogins(sim)).toHaveLength(2);
  await meddle(sim, "GET", `${system}/ldap/roles`, undefined, { user: "monitor", password: "what monitor uses" });
});

test("without the password check no login is made but our own", async () => {
  const sim = await useSim();
  await setPassword(sim, "monitor", "the old password");
  expectInSync(await drift(sim, users({ monitor: "a new password" }), { checkPasswords: false }));
  expect(logins(sim).map(({ status }) => status)).toEqual([200]);
  const result = await drift(sim, users({ admin: "not yet in use" }), { checkPasswords: false });
  expect(actions(result)).toEqual(["update localUsers.admin"]);
});

test("after a rotation, a check without password checks does not try admin's old password", async () => {
  const sim = await useSim();
  const access = users({ admin: "the next password" });
  expectApplied(await apply(sim, access));
  sim.requests.clear();
  expectInSync(await drift(sim, access, { checkPasswords: false }));
  expect(failedLogins(sim)).toEqual([]);
});

test.each(["admin", "security", "jo@corp.example.com"])(
  "an empty password for %s is named, and not tried",
  async (username) => {
    const sim = await useSim();
    const { errors } = await drift(
      sim,
      { sessions: { idleMinutes: 30 } },
      { connection: { auth: { username, password: "" } } },
    );
    expect([errors[0].message, logins(sim)]).toEqual([expect.stringMatching(/is empty.*auth\.password/), []]);
  },
);

test("an empty password is used where it can be the right one", async () => {
  const sim = await useSim();
  await meddle(sim, "POST", `${system}/local-users/password-length`, { minimumPasswordLength: 0 });
  await setPassword(sim, "security", "");
  const connection = { auth: { username: "security", password: "" } };
  expectInSync(await drift(sim, { sessions: { idleMinutes: 30 } }, { connection }));
});

describe("admin's own password", () => {
  const access = {
    ...users({ admin: "the next password", monitor: "monitor's password" }),
    sessions: { idleMinutes: 15 },
  };

  test("is rotated in mid-run, and a rerun with the old auth.password makes no failed login", async () => {
    const sim = await useSim();
    expectApplied(await apply(sim, access));
    expect([sim.adminPassword, failedLogins(sim).length]).toEqual(["the next password", 1]);
    sim.requests.clear();
    expectInSync(await plan(sim, access));
    expect(failedLogins(sim)).toEqual([]);
  });

  test.each([
    ["lostReply", 1],
    [500, 2],
  ])("survives %s on the write", async (fault, attempts) => {
    const sim = await useSim();
    sim.faults.inject({ fault, method: "POST", path: /local-users$/ });
    expectApplied(await apply(sim, users({ admin: "the next password" })));
    expect([sim.adminPassword, writes(sim).length]).toEqual(["the next password", attempts]);
  });

  test("is set on a new array without any failed login", async () => {
    const sim = await useSim({ adminPassword: "" });
    expect((await plan(sim, {})).warnings).toEqual([expect.stringContaining("admin has no password")]);
    expectApplied(await apply(sim, access));
    expect([sim.adminPassword, failedLogins(sim)]).toEqual(["the next password", []]);
  });

  test("may be given as previousPassword", async () => {
    const sim = await useSim();
    expectApplied(await apply(sim, access, as("admin", "the next password", { previousPassword: sim.adminPassword })));
    expect(failedLogins(sim)).toHaveLength(1);
  });
});

test.each(["a&b#c+d%20e£f", "trailing space ", 'quote" and \\ slash'])(
  "the password %j arrives unchanged",
  async (password) => {
    const sim = await useSim();
    expectApplied(await apply(sim, users({ admin: password })));
    expect(sim.adminPassword).toBe(password);
  },
);

test("a login that has ended is renewed", async () => {
  const sim = await useSim();
  expectApplied(
    await apply(sim, { sessions: { idleMinutes: 60 } }, { meanwhile: () => sim.clock.advance(31 * 60_000) }),
  );
  expect(logins(sim)).toHaveLength(2);
});

test("a single token that holds only on controller B is used there", async () => {
  const sim = await useSim();
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
  const { accessToken } = await meddle(sim, "POST", "/access-token", { duration: 3600 }, { controller: "b" });
  expectApplied(await apply(sim, { sessions: { idleMinutes: 60 } }, { connection: { auth: { token: accessToken } } }));
  sim.clock.advance(3_601_000);
  const { errors } = await plan(
    sim,
    { sessions: { idleMinutes: 60 } },
    { connection: { auth: { token: accessToken } } },
  );
  expect(errors).toMatchObject([{ code: "login-refused", message: expect.stringContaining("expired") }]);
});
