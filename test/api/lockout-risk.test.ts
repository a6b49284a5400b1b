import { addRecords } from "../helpers/audit-records.js";
import {
  apply,
  drift,
  expectApplied,
  expectInSync,
  failedLogins,
  meddle,
  setPassword,
  system,
} from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";

const day = 86_400_000;
const declared = "the declared password";
const changed = "changed by a colleague";

const logIn = (sim, password) => sim.request("POST", "/devmgr/utils/login", { userId: "security", password });
const clearLog = (sim) => meddle(sim, "DELETE", `${system}/audit-log?clearAll=true`);

async function useArrayWith(mode, loginResetsFailures, more = {}) {
  const sim = await useSim({ assumptions: { loginResetsFailures } });
  const access = { lockout: { mode, maxAttempts: 3 }, localUsers: { security: { password: declared } }, ...more };
  expectApplied(await apply(sim, access));
  /** Checks on some nights in a row, and gives the last result. */
  async function nights(count) {
    sim.clock.advance(day);
    const result = await drift(sim, access);
    expect(sim.lockedOut()).toEqual([]);
    return count > 1 ? nights(count - 1) : result;
  }
  async function expectChecked() {
    const result = await nights(1);
    expectInSync(result);
    expect(result.unchecked).toEqual([]);
  }
  return { sim, access, nights, expectChecked };
}

describe.each([
  ["user", true],
  ["user", false],
  ["ip", true],
  ["ip", false],
])("with a lock-out by %s, and loginResetsFailures %s", (mode, loginResetsFailures) => {
  const useArray = (more) => useArrayWith(mode, loginResetsFailures, more);

  test.each([
    ["only time passes", () => undefined],
    ["another user's password is set", (sim) => setPassword(sim, "support", "some other password")],
    ["the user logs in", (sim) => logIn(sim, changed)],
    ["600 records follow", (sim) => addRecords(sim, 600)],
  ])("nightly checks of a changed password lock nobody if %s", async (_name, meanwhile) => {
    const { sim, access, nights, expectChecked } = await useArray();
    await setPassword(sim, "security", changed);
    await nights(2);
    await meanwhile(sim);
    const { status, unchecked } = await nights(2);
    expect([status, unchecked]).toMatchObject(["differs", [{ resource: "localUsers.security" }]]);
    expect((await logIn(sim, changed)).status).toBe(200);

    expectApplied(await apply(sim, access));
    await expectChecked();
  });

  test("a password that is changed a second time locks nobody", async () => {
    const { sim, access, nights } = await useArray();
    for (let round = 0; round < 2; round++) {
      await setPassword(sim, "security", changed);
      expect((await nights(3)).status).toBe("differs");
      expectApplied(await apply(sim, access));
    }
  });

  test("the failures of rotations long past do not stop a check", async () => {
    const { sim, access, expectChecked } = await useArray();
    await setPassword(sim, "security", changed);
    await drift(sim, access);
    expectApplied(await apply(sim, access));
    sim.clock.advance(90 * day);
    await setPassword(sim, "support", "some other password");
    await expectChecked();
  });

  test("a failed login with HTTP Basic counts too", async () => {
    const { sim, nights } = await useArray();
    await setPassword(sim, "security", changed);
    await sim.request("GET", `${system}/syslog`, undefined, { user: "security", password: declared });
    expect((await nights(3)).status).toBe("differs");
  });

  test("someone's slips count if a password was set since the last check", async () => {
    const { sim, nights } = await useArray();
    for (const password of ["a slip", "another slip", declared]) await logIn(sim, password);
    await setPassword(sim, "security", changed);
    expect((await nights(1)).status).toBe("differs");
  });

  test("no password is tried while a full log would not record the failure", async () => {
    const { sim, nights } = await useArray({ auditLog: { fullPolicy: "preventSystemAccess", maxRecords: 500 } });
    await setPassword(sim, "security", changed);
    sim.auditLog.fill(500);
    const { unchecked } = await nights(3);
    expect(unchecked).toContainEqual({
      code: "password-lockout-risk",
      resource: "localUsers.security",
      reason: expect.stringContaining("is full"),
    });
    expect(failedLogins(sim)).toEqual([]);
  });

  test("a right password is checked every night, whatever else goes on", async () => {
    const { sim, expectChecked } = await useArray({ auditLog: { maxRecords: 2000 } });
    sim.auditLog.fill(2000);
    await expectChecked();
    await setPassword(sim, "support", "some other password");
    await expectChecked();
    await logIn(sim, "a slip of the finger");
    await expectChecked();
    await addRecords(sim, 600);
    await expectChecked();
    await meddle(sim, "DELETE", `${system}/audit-log?retentionCount=100`);
    await expectChecked();
  });
});

describe("once the log has lost the last check", () => {
  const lostRecords = [{ reason: expect.stringContaining("lost older records") }];

  test("failures by user that were deleted still count", async () => {
    const { sim, nights } = await useArrayWith("user", true);
    await setPassword(sim, "security", changed);
    await nights(2);
    await clearLog(sim);
    expect((await nights(2)).unchecked).toMatchObject(lostRecords);
  });

  test("failures by user that were overwritten still count, even once the log has more room", async () => {
    const { sim, nights } = await useArrayWith("user", true, { auditLog: { maxRecords: 500 } });
    await setPassword(sim, "security", changed);
    await nights(2);
    await addRecords(sim, 500);
    await nights(1);
    await meddle(sim, "POST", `${system}/audit-log/config`, { auditLogMaxRecords: 1000 });
    expect((await nights(1)).unchecked).toMatchObject(lostRecords);
  });

  test.each([
    ["deleted", clearLog],
    ["overwritten", (sim) => addRecords(sim, 500)],
  ])("a right password is no drift under a lock-out by address, if the check was %s", async (_name, lose) => {
    const { sim, expectChecked } = await useArrayWith("ip", true, { auditLog: { maxRecords: 500 } });
    await lose(sim);
    await expectChecked();
  });
});

test("someone's slips of long ago do not stop the first check", async () => {
  const sim = await useSim();
  await setPassword(sim, "security", declared);
  for (const password of ["a slip", "another", "a third", "a fourth", "sim-admin-password"])
    await sim.request("POST", "/devmgr/utils/login", { userId: "admin", password });
  sim.clock.advance(60 * day);
  expectInSync(await drift(sim, { localUsers: { security: { password: declared } } }));
});
