import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:tls";
import { createAuthority } from "../../sim-array/state/credentials.js";
import { useSim } from "../helpers/sim.js";
import { call, eventually, fileForm, logIn, reload, system, upload } from "./calls.js";

const store = "/certificates/remote-server";
const about = "/devmgr/utils/about";
const aliasesInEffect = (sim, controller) => sim.snapshot().inEffect[controller].certificates.map(({ alias }) => alias);

describe("the controller pair", () => {
  test("both controllers are one array, by id or WWN, and each has its position", async () => {
    const sim = await useSim({ name: "lab" });
    for (const controller of [0, 1]) {
      const { body } = await call(sim, "GET", `/storage-systems/${sim.wwn}/about`, { controller });
      expect(body).toMatchObject({ name: "lab", wwn: sim.wwn, controllerPosition: controller + 1 });
    }
    expect((await call(sim, "GET", "/storage-systems/2/about")).status).toBe(404);
    expect((await sim.request("GET", "/storage-systems")).body).toMatchObject([{ id: "1", wwn: sim.wwn }]);
  });

  test("it can be simplex, or claim to be a proxy", async () => {
    const sim = await useSim({ simplex: true, proxy: true });
    expect(sim.controllers).toHaveLength(1);
    expect((await call(sim, "GET", about)).body.runningAsProxy).toBe(true);
    expect(() => sim.faults.down("b")).toThrow(/no controller "b"/);
  });

  test.each([404, 501])(
    "old firmware answers %i for tokens and lockout settings only",
    async (missingEndpointStatus) => {
      const sim = await useSim({ oldFirmware: true, assumptions: { missingEndpointStatus } });
      const paths = ["/access-token/settings", `${system}/settings/lockout`, `${system}/settings/sessions`];
      const replies = await Promise.all(paths.map((path) => sim.request("GET", path)));
      expect(replies.map(({ status }) => status)).toEqual([missingEndpointStatus, missingEndpointStatus, 200]);
    },
  );

  test("only a 422 has a body, unless errorBodies is on", async () => {
    const login = await logIn(await useSim());
    expect(await login.send("GET", "/nothing")).toMatchObject({ status: 404, body: "" });
    expect(await login.send("PUT", "/settings", {})).toMatchObject({ status: 405, body: "" });
    expect(await login.send("POST", "/settings", "{")).toMatchObject({ status: 400, body: "" });
    expect(await login.send("POST", "/access-token/settings", {})).toMatchObject({
      status: 422,
      body: { codeType: "webservice" },
    });
    const friendly = await useSim({ assumptions: { errorBodies: true, repliesAsDescribed: true } });
    expect((await call(friendly, "GET", "/saml")).body).toMatchObject({
      errorMessage: "Log in first.",
      codeType: "devicemgrerror",
    });
  });

  test("the rate limit answers 429 to a burst, and lets the next second through", async () => {
    const sim = await useSim();
    await sim.request("POST", "/settings", { serverSettings: { rateLimit: { enabled: true, maxRequestsPerSec: 50 } } });
    // Held until all have arrived, so that a slow machine cannot spread them over many seconds.
    const arrived = eventually(() => sim.requests.length >= 101);
    sim.faults.onRequest(() => arrived);
    const replies = await Promise.all(Array.from({ length: 101 }, () => call(sim, "GET", about)));
    expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([200, 429]));
    sim.clock.advance(1000);
    expect((await call(sim, "GET", about)).status).toBe(200);
  });

  test("the web server's settings set headers, the TLS version and who may connect", async () => {
    const sim = await useSim();
    const set = (serverSettings) => sim.request("POST", "/settings", { serverSettings });
    await set({
      tls13Disabled: true,
      httpResponseHeaders: [{ header: "xFrameOptions", value: "DENY", baseUrlPath: "/devmgr" }],
    });
    expect((await call(sim, "GET", about)).headers["x-frame-options"]).toBe("DENY");
    const socket = connect({ host: "127.0.0.1", port: Number(new URL(sim.controllers[0]).port), ca: sim.ca });
    await once(socket, "secureConnect");
    expect([socket.getProtocol(), socket.getPeerCertificate().fingerprint256]).toEqual([
      "TLSv1.2",
      sim.fingerprints[0],
    ]);
    socket.destroy();
    expect((await set({ allowedManagementClients: [{ startIP: "192.0.2.9", endIP: "192.0.2.1" }] })).status).toBe(422);
    await set({ allowedManagementClients: [{ startIP: "192.0.2.1", endIP: "192.0.2.9" }] });
    expect((await call(sim, "GET", about)).status).toBe(403);
  });
});

describe("trusted certificates", () => {
  test("an upload in PEM or DER overwrites its alias, and can be exported", async () => {
    const sim = await useSim();
    const second = new X509Certificate(createAuthority("Second").cert);
    await upload(sim, "Corp", sim.ca);
    await upload(sim, "corp", second.raw);
    const installed = (await sim.request("GET", store)).body.filter(({ isUserInstalled }) => isUserInstalled);
    const sha256Fingerprint = second.fingerprint256.replaceAll(":", "").toLowerCase();
    expect(installed).toMatchObject([{ alias: "corp", subjectDN: "CN=Second", sha256Fingerprint, status: "trusted" }]);
    const { fileID } = (await sim.request("POST", `${store}/corp/export`)).body;
    expect((await sim.request("GET", `/files/private/${fileID}`)).body).toBe(second.toString());
    sim.clock.advance(4000 * 86_400_000);
    expect((await sim.request("GET", `${store}/corp`)).body.status).toBe("expired");
  });

  test("a key, a file of another kind and any change to a pre-installed entry are refused", async () => {
    const sim = await useSim();
    const { cert, key } = createAuthority("Corp");
    const [{ alias }] = (await sim.request("GET", store)).body;
    const replies = [
      await upload(sim, "a", cert + key),
      await upload(sim, "a", "hello"),
      await upload(sim, alias, cert),
      await sim.request("DELETE", `${store}/${alias}`),
    ];
    expect(replies.map(({ status }) => status)).toEqual([422, 422, 422, 422]);
    expect(sim.snapshot().certificates).toEqual([]);
  });

  test("a reload answers 202, then 503 while the old store is still in effect", async () => {
    const sim = await useSim({ reloadMs: 600_000 });
    await upload(sim, "corp", sim.ca);
    expect((await (await logIn(sim)).send("POST", "/certificates/reload?reloadBoth=true")).status).toBe(202);
    expect((await call(sim, "GET", about, { controller: 1 })).status).toBe(503);
    expect(aliasesInEffect(sim, "a")).toEqual([]);
  });

  test("a restart can drop connections instead, or begin late", async () => {
    const dropping = await logIn(await useSim({ reloadMs: 600_000, assumptions: { reloadDropsConnections: true } }));
    await dropping.send("POST", "/certificates/reload");
    await expect(dropping.isLive()).rejects.toMatchObject({ code: "ECONNRESET" });
    const late = await logIn(await useSim({ reloadDelayMs: 600_000 }));
    await late.send("POST", "/certificates/reload");
    expect(await late.isLive()).toBe(true);
  });

  test("without reloadBoth, only one controller gets the new store", async () => {
    const sim = await useSim({ reloadMs: 10 });
    await upload(sim, "corp", sim.ca);
    await sim.request("POST", "/certificates/reload");
    expect([aliasesInEffect(sim, "a"), aliasesInEffect(sim, "b")]).toEqual([["corp"], []]);
  });

  test.each([true, false])("with reloadEndsLogins %s, logins fare accordingly", async (reloadEndsLogins) => {
    const sim = await useSim({ reloadMs: 10, assumptions: { reloadEndsLogins } });
    const login = await logIn(sim);
    await reload(sim);
    expect(await login.isLive()).toBe(!reloadEndsLogins);
  });
});

describe("the login banner and private files", () => {
  const banner = `${system}/login-banner`;

  test.each([
    [false, "Keep out £", "Keep out £\n"],
    [false, "Keep out\r\n", "Keep out"],
    [true, "Keep out\n", "Keep out\n"],
  ])("with bannerKeepsFinalNewline %s, %j reads as %j without a login", async (bannerKeepsFinalNewline, sent, read) => {
    const sim = await useSim({ assumptions: { bannerKeepsFinalNewline } });
    await sim.request("POST", banner, fileForm("file", sent));
    expect((await call(sim, "GET", banner)).body).toBe(read);
    await sim.request("DELETE", banner);
    expect((await call(sim, "GET", banner)).status).toBe(204);
  });

  test.each([
    [0, 422],
    [5120, 204],
    [5121, 422],
  ])("a banner of %i bytes gets %i", async (size, status) => {
    expect(
      (await (await useSim({ firmware: "11.9" })).request("POST", banner, fileForm("file", "x".repeat(size)))).status,
    ).toBe(status);
  });

  test.each([
    ["GET", "?auto-delete=true", 200],
    ["DELETE", "", 204],
  ])("a private file is on one controller, until %s%s", async (method, query, status) => {
    const sim = await useSim({ firmware: "11.9" });
    const path = new URL((await sim.request("POST", "/files/private", fileForm("file", "content"))).body.fileURL)
      .pathname;
    expect((await sim.request("GET", path, undefined, { controller: "b" })).status).toBe(422);
    expect((await sim.request(method, path + query)).status).toBe(status);
    expect((await sim.request("GET", path)).status).toBe(422);
  });
});
