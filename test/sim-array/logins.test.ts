import { useSim } from "../helpers/sim.js";
import { call, loginPath, logIn, setPassword, system } from "./calls.js";

const minute = 60_000;

async function fail(sim, times, user = "admin", controller = 0) {
  for (let attempt = 0; attempt < times; attempt++)
    expect((await logIn(sim, user, "wrong", controller)).status).toBe(401);
}

describe("logins", () => {
  test("a login sets a strict cookie that works on its own controller until it logs out", async () => {
    const sim = await useSim();
    const login = await logIn(sim);
    expect(login.headers["set-cookie"][0]).toMatch(
      /^JSESSIONID=\w+; Path=\/devmgr; Secure; HttpOnly; SameSite=Strict$/,
    );
    expect(await login.isLive()).toBe(true);
    expect((await call(sim, "GET", "/settings", { headers: { cookie: login.cookie }, controller: 1 })).status).toBe(
      401,
    );
    expect(sim.logins()).toEqual([{ controller: "a", user: "admin" }]);
    await login.send("DELETE", loginPath);
    expect(await login.isLive()).toBe(false);
  });

  test("any password passes while the request carries a live cookie", async () => {
    const login = await logIn(await useSim());
    expect((await login.send("POST", loginPath, { userId: "monitor", password: "wrong" })).status).toBe(200);
  });

  test("the GET form logs in, and a logout without a login succeeds", async () => {
    const sim = await useSim();
    expect((await call(sim, "DELETE", loginPath)).status).toBe(204);
    const form = (password) => call(sim, "GET", `${loginPath}?uid=admin&pwd=${password}&xsrf=false&onlycheck=false`);
    expect((await form(sim.adminPassword)).status).toBe(200);
    expect((await form("wrong")).status).toBe(401);
  });

  test("HTTP Basic sets the cookie, until it is turned off", async () => {
    const sim = await useSim({ adminPassword: "a:b £" });
    const headers = { authorization: `Basic ${Buffer.from("admin:a:b £").toString("base64")}` };
    expect((await call(sim, "GET", "/settings", { headers })).headers["set-cookie"]).toHaveLength(1);
    await sim.request("POST", `${system}/settings/authentication`, { disableBasicAuthentication: true });
    expect((await call(sim, "GET", "/settings", { headers })).status).toBe(401);
    expect((await sim.request("GET", `${system}/settings/authentication`)).body).toEqual({
      disableBasicAuthentication: true,
    });
  });

  test("a login ends after 30 idle minutes, and never when the limit is 0", async () => {
    const sim = await useSim();
    const login = await logIn(sim);
    for (const [idle, live] of [
      [29, true],
      [29, true],
      [30, false],
    ]) {
      sim.clock.advance(idle * minute);
      expect(await login.isLive()).toBe(live);
    }
    expect((await sim.request("POST", `${system}/settings/sessions`, { sessionInactivePeriod: 899 })).status).toBe(422);
    const lasting = await logIn(sim);
    await sim.request("POST", `${system}/settings/sessions`, { sessionInactivePeriod: 0 });
    sim.clock.advance(1000 * minute);
    expect(await lasting.isLive()).toBe(true);
  });

  test("on a new array admin logs in with an empty password, and nobody else does", async () => {
    const sim = await useSim({ adminPassword: "" });
    expect((await call(sim, "GET", `${system}/local-users/info`)).body.adminPasswordSet).toBe(false);
    expect((await logIn(sim, "admin", "")).status).toBe(200);
    expect((await logIn(sim, "monitor", "")).status).toBe(401);
  });
});

describe("lockout", () => {
  test.each(["minutes", "seconds"])(
    "five failures lock the address out for ten minutes (unit: %s)",
    async (lockoutTimeUnit) => {
      const sim = await useSim({ assumptions: { lockoutTimeUnit, lockedOutStatus: 423 } });
      await fail(sim, 5, "monitor");
      sim.clock.advance(9 * minute);
      expect((await logIn(sim)).status).toBe(423);
      sim.clock.advance(minute);
      expect((await logIn(sim)).status).toBe(200);
    },
  );

  test("counted by user, it leaves other users alone", async () => {
    const sim = await useSim();
    await setPassword(sim, "monitor");
    await sim.request("POST", `${system}/settings/lockout`, { lockoutMode: "user", maximumLoginAttempts: 2 });
    await fail(sim, 2, "monitor");
    expect((await logIn(sim, "monitor", "monitor-password")).status).toBe(401);
    expect((await logIn(sim)).status).toBe(200);
  });

  test.each([
    [false, 401],
    [true, 200],
  ])("with lockoutPerController %s, B answers %i after failures on A", async (lockoutPerController, status) => {
    const sim = await useSim({ assumptions: { lockoutPerController } });
    await fail(sim, 5);
    expect((await logIn(sim, "admin", sim.adminPassword, 1)).status).toBe(status);
  });

  test.each([
    [true, 200],
    [false, 401],
  ])("with loginResetsFailures %s, failures around a good login end in %i", async (loginResetsFailures, status) => {
    const sim = await useSim({ assumptions: { loginResetsFailures } });
    await fail(sim, 4);
    await logIn(sim);
    await fail(sim, 1);
    expect((await logIn(sim)).status).toBe(status);
  });
});

describe("local users", () => {
  test.each([
    ["security", 200, 403],
    ["storage", 403, 403],
    ["support", 403, 403],
    ["monitor", 403, 403],
  ])("%s gets %i for security settings and %i for the password policy", async (user, security, policy) => {
    const sim = await useSim();
    await setPassword(sim, user);
    const login = await logIn(sim, user, `${user}-password`);
    expect((await login.send("GET", `${system}/ldap`)).status).toBe(security);
    expect(
      (await login.send("POST", `${system}/local-users/password-length`, { minimumPasswordLength: 9 })).status,
    ).toBe(policy);
    expect((await login.send("GET", `${system}/ldap/roles`)).body.userRoles).toContain("storage.monitor");
  });

  test("a new password is exact, and ends that user's logins on both controllers", async () => {
    const sim = await useSim();
    await setPassword(sim, "monitor");
    const [admin, monitor] = [await logIn(sim), await logIn(sim, "monitor", "monitor-password", 1)];
    const updates = { userName: "monitor", newPassword: "New &#+%£ " };
    expect(
      (await admin.send("POST", `${system}/local-users`, { currentAdminPassword: sim.adminPassword, updates })).status,
    ).toBe(204);
    expect([await admin.isLive(), await monitor.isLive()]).toEqual([true, false]);
    expect((await logIn(sim, "monitor", "New &#+%£")).status).toBe(401);
    expect((await logIn(sim, "monitor", "New &#+%£ ")).status).toBe(200);
    expect((await admin.send("GET", `${system}/local-users`)).body).toContainEqual({
      userName: "monitor",
      roles: ["storage.monitor"],
      passwordSet: true,
    });
  });

  test.each([
    ["a wrong admin password", "wrong", { userName: "support", newPassword: "long-enough" }],
    ["a short password", "sim-admin-password", { userName: "support", newPassword: "short" }],
    ["an unknown user", "sim-admin-password", { userName: "constructor", newPassword: "long-enough" }],
  ])("an update with %s gets 404 and changes nothing", async (_, currentAdminPassword, update) => {
    const sim = await useSim();
    const before = sim.snapshot();
    const updates = [{ userName: "monitor", newPassword: "long-enough" }, update];
    expect((await sim.request("POST", `${system}/local-users`, { currentAdminPassword, updates })).status).toBe(404);
    expect(sim.snapshot()).toStrictEqual(before);
  });

  test("the minimum length is 0 to 30 and binds only new passwords", async () => {
    const sim = await useSim();
    const setMinimum = (minimumPasswordLength) =>
      sim.request("POST", `${system}/local-users/password-length`, { minimumPasswordLength });
    expect((await setMinimum(31)).status).toBe(422);
    await setMinimum(30);
    expect((await logIn(sim)).status).toBe(200);
    await setMinimum(0);
    expect((await setPassword(sim, "monitor", "")).status).toBe(204);
    expect((await logIn(sim, "monitor", "")).status).toBe(200);
  });

  test("the older password endpoint changes admin's password", async () => {
    const sim = await useSim();
    await sim.request("POST", `${system}/passwords`, {
      currentAdminPassword: sim.adminPassword,
      adminPassword: true,
      newPassword: "rotated-password",
    });
    expect(sim.adminPassword).toBe("rotated-password");
    expect((await call(sim, "GET", `${system}/passwords`)).body).toEqual({
      adminPasswordSet: true,
      readOnlyPasswordSet: false,
    });
  });
});

describe("access tokens", () => {
  const allow = (sim, maxDuration) => sim.request("POST", "/access-token/settings", { maxDuration });
  const create = (sim, caller = {}) => sim.request("POST", "/access-token", { duration: 3600 }, caller);
  const statusWith = async (sim, token, controller = "a") =>
    (await sim.request("GET", "/settings", undefined, { token, controller })).status;

  async function withToken(options = {}) {
    const sim = await useSim(options);
    await allow(sim, 600);
    return { sim, token: (await create(sim)).body.accessToken };
  }

  test("they are off at first, and last 366 days at most", async () => {
    const sim = await useSim();
    expect((await create(sim)).status).toBe(422);
    expect((await allow(sim, 366 * 86_400 + 1)).status).toBe(422);
    expect((await sim.request("GET", "/access-token/settings")).body).toEqual({ maxDuration: 0 });
  });

  test("a token has its user's roles, cannot make another, and expires at the array's maximum", async () => {
    const { sim } = await withToken();
    await setPassword(sim, "monitor");
    const { accessToken: token, duration } = (await create(sim, { user: "monitor", password: "monitor-password" }))
      .body;
    expect([duration, await statusWith(sim, token)]).toEqual([600, 200]);
    expect((await sim.request("GET", "/saml", undefined, { token })).status).toBe(403);
    expect((await create(sim, { token })).status).toBe(403);
    sim.clock.advance(600_000);
    expect(await statusWith(sim, token)).toBe(401);
  });

  test("turning tokens off suspends them, and revoking ends them", async () => {
    const { sim, token } = await withToken();
    await allow(sim, 0);
    expect(await statusWith(sim, token)).toBe(401);
    await allow(sim, 600);
    expect(await statusWith(sim, token)).toBe(200);
    await sim.request("DELETE", "/access-token");
    expect(await statusWith(sim, token)).toBe(401);
  });

  test("a token with changed claims, or from another array, is refused", async () => {
    const [{ sim, token }, other] = [await withToken(), await withToken()];
    const [header, , signature] = token.split(".");
    const claims = Buffer.from(JSON.stringify({ sub: "admin", roles: ["root.admin"], exp: 2e10 })).toString(
      "base64url",
    );
    expect(await statusWith(sim, [header, claims, signature].join("."))).toBe(401);
    expect(await statusWith(sim, other.token)).toBe(401);
  });

  test.each([
    [true, 401],
    [false, 200],
  ])("with tokensPerController %s, B answers %i to A's token", async (tokensPerController, status) => {
    const { sim, token } = await withToken({ assumptions: { tokensPerController } });
    expect(await statusWith(sim, token, "b")).toBe(status);
  });
});
