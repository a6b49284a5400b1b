import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { createAuthority, createIssuer } from "../../sim-array/state/credentials.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";
import { call, eventually, loginPath, logIn, reload, setPassword, system, upload } from "./calls.js";

const log = `${system}/audit-log`;
const components = [{ type: "auditLog" }];
const configure = (sim, policy) => sim.request("POST", `${log}/config`, policy);
const read = async (sim, query = "") => (await sim.request("GET", `${log}/messages${query}`)).body.logRecords;

describe("the audit log", () => {
  test("it records logins, failed ones and writes, with the client but no password", async () => {
    const sim = await useSim({ reloadMs: 10 });
    await call(sim, "GET", `${loginPath}?uid=admin&pwd=hunter&two=`, { headers: { "user-agent": "curl/8" } });
    await (await logIn(sim)).send("GET", "/settings");
    await call(sim, "DELETE", "/access-token");
    await reload(sim);
    expect(await read(sim)).toMatchObject([
      {
        accessedUrl: loginPath,
        httpStatus: 401,
        userId: "admin",
        userAgent: "curl/8",
        clientIp: "127.0.0.1",
        recordOrdinal: 0,
      },
      { accessedUrl: loginPath, httpStatus: 200, userId: "admin", authType: "localAccount" },
      { method: "DELETE", httpStatus: 401, userId: "N/A", authType: "unknown" },
      { accessedUrl: "/devmgr/v2/certificates/reload?reloadBoth=true", httpStatus: 202 },
    ]);
  });

  test("at level all it records reads too", async () => {
    const sim = await useSim();
    await configure(sim, { auditLogLevel: "all" });
    await sim.request("GET", "/saml");
    expect((await read(sim)).at(-1)).toMatchObject({ method: "GET", accessedUrl: "/devmgr/v2/saml" });
  });

  test("records are selected by position or time, also into a file", async () => {
    const sim = await useSim();
    sim.auditLog.fill(50_000);
    expect((await sim.request("GET", `${log}/info`)).body.totalLogRecords).toBe(50_000);
    const records = await read(sim, "?startRecordOrdinal=10&endingRecordOrdinal=12");
    expect(records.map(({ recordOrdinal }) => recordOrdinal)).toEqual([10, 11, 12]);
    const range = { beginTime: records[0].dateTime, endTime: records[2].dateTime };
    expect(await read(sim, `?${new URLSearchParams(range)}`)).toEqual(records);
    const { fileID } = (await sim.request("POST", `${log}/messages`, range)).body;
    expect(JSON.parse((await sim.request("GET", `/files/private/${fileID}`)).body).logRecords).toEqual(records);
    expect((await sim.request("GET", `${log}/messages?beginTime=yesterday`)).status).toBe(422);
  });

  test.each([
    ["oldestFirst", [2, 3, 4], [2, 3, 4]],
    ["newestFirst", [7, 6, 5], [2, 3, 4]],
    ["newestFirstInPage", [4, 3, 2], [0, 1, 2]],
  ])("with the order %s, ordinals 2 to 4 of ten records are %j, numbered %j", async (auditOrder, ages, ordinals) => {
    const sim = await useSim({ assumptions: { auditOrder } });
    sim.auditLog.fill(10);
    const records = await read(sim, "?startRecordOrdinal=2&endingRecordOrdinal=4");
    expect(records.map(({ accessedUrl }) => Number(accessedUrl.at(-1)))).toEqual(ages);
    expect(records.map(({ recordOrdinal }) => recordOrdinal)).toEqual(ordinals);
  });

  test.each([
    ["seconds", 1000],
    ["milliseconds", 1],
  ])("its times can be in %s", async (auditTimeUnit, unitMs) => {
    const sim = await useSim({ assumptions: { auditTimeUnit } });
    sim.auditLog.fill(1);
    const stamp = String(Math.floor(sim.auditLog.records()[0].time / unitMs));
    expect(await read(sim)).toMatchObject([{ timestamp: stamp }]);
    expect((await sim.request("GET", `${log}/info`)).body.lastRecordTimestamp).toBe(stamp);
  });

  test.each([
    ["seconds", 1000],
    ["milliseconds", 1],
  ])("firmware 11.5 serves it at the old path, and takes dates in %s", async (auditTimeUnit, unitMs) => {
    const sim = await useSim({ firmware: "11.5", assumptions: { auditTimeUnit } });
    sim.auditLog.fill(10);
    const dates = sim.auditLog.records().map(({ time }) => Math.floor(time / unitMs));
    const { body } = await sim.request("GET", `${log}?beginDate=${dates[2]}&endDate=${dates[4]}`);
    expect(body).toMatchObject({ totalLogRecords: 10, firstRecordOrdinal: 2, lastRecordOrdinal: 4 });
    expect((await sim.request("DELETE", `${log}?endDate=${dates[3]}`)).body.totalDeletedRecords).toBe(3);
  });

  test.each([
    [() => "retentionCount=30", 70],
    [() => "retentionCount=300", 0],
    [() => "clearAll=True", 100],
    [(records) => `endDate=${records[25].time}`, 25],
    [() => "clearAll=true&retentionCount=1", undefined],
    [() => "clearAll=false", undefined],
  ])("deleting with %s removes the oldest %s of 100", async (query, deleted) => {
    const sim = await useSim();
    sim.auditLog.fill(100);
    const before = sim.auditLog.records();
    expect((await sim.request("DELETE", `${log}?${query(before)}`)).body.totalDeletedRecords).toBe(deleted);
    expect(sim.auditLog.records().slice(0, -1)).toEqual(before.slice(deleted ?? 0));
  });

  test("a full log overwrites its oldest records", async () => {
    const sim = await useSim();
    await configure(sim, { auditLogMaxRecords: 500 });
    sim.auditLog.fill(1000);
    const before = sim.auditLog.records();
    await logIn(sim);
    expect(sim.auditLog.records()).toEqual([...before.slice(1), expect.objectContaining({ accessedUrl: loginPath })]);
  });

  test("a log that may not overwrite warns, then shuts out all but Security admins, unless there is a syslog target", async () => {
    const sim = await useSim();
    await Promise.all([setPassword(sim, "storage"), setPassword(sim, "security")]);
    await configure(sim, { auditLogMaxRecords: 500, auditLogFullPolicy: "preventSystemAccess" });
    const storage = await logIn(sim, "storage", "storage-password");
    sim.auditLog.fill(400);
    expect([sim.auditLog.state(), await storage.isLive()]).toEqual(["warning", true]);
    sim.auditLog.fill(100);
    expect([sim.auditLog.state(), await storage.isLive()]).toEqual(["full", false]);
    expect((await logIn(sim, "storage", "storage-password")).status).toBe(403);
    const security = await logIn(sim, "security", "security-password");
    const target = await security.send("POST", `${system}/syslog`, { serverAddress: "siem.sim.test", components });
    expect(await storage.isLive()).toBe(true);
    await security.send("DELETE", `${system}/syslog/${target.body.id}`);
    expect(await storage.isLive()).toBe(false);
    await security.send("DELETE", `${log}?retentionCount=10`);
    expect(await storage.isLive()).toBe(true);
  });

  test.each([
    [{ auditLogMaxRecords: 499 }, {}, 422],
    [{ auditLogWarningThresholdPct: 91 }, {}, 422],
    [{ auditLogMaxRecords: 700, auditLogFullPolicy: "preventSystemAccess" }, {}, 422],
    [{ auditLogMaxRecords: 800, auditLogFullPolicy: "preventSystemAccess" }, {}, 200],
    [{ auditLogMaxRecords: 500 }, {}, 422],
    [{ auditLogMaxRecords: 500 }, { shrinkingDropsAuditRecords: true }, 200],
  ])("with 600 records, %j under %j gets %i", async (policy, assumptions, status) => {
    const sim = await useSim({ assumptions });
    sim.auditLog.fill(600);
    expect((await configure(sim, policy)).status).toBe(status);
  });
});

describe("syslog targets", () => {
  async function receiver(protocol, host, certifiedHost = host) {
    const authority = createAuthority("Log CA");
    const received = { text: "", port: 0, ca: authority.cert };
    const collect = (data) => (received.text += data);
    const onSocket = (socket) => socket.on("data", collect).on("error", () => socket.destroy());
    const tls = createIssuer(authority, [certifiedHost])("log");
    const servers = {
      udp: () => createSocket(host === "::1" ? "udp6" : "udp4", collect).bind(0, host),
      tcp: () => createServer(onSocket).listen(0, host),
      tls: () => createTlsServer(tls, onSocket).listen(0, host),
    };
    const server = servers[protocol]();
    await once(server, "listening");
    closeAfterTest({ close: async () => void server.close() });
    received.port = server.address().port;
    return received;
  }

  const add = async (sim, target) =>
    `${system}/syslog/${(await sim.request("POST", `${system}/syslog`, { components, ...target })).body.id}`;

  test.each(["udp", "tcp", "tls"].flatMap((protocol) => ["127.0.0.1", "::1"].map((host) => [protocol, host])))(
    "new records go out as RFC 5424 over %s to %s",
    async (protocol, serverAddress) => {
      const [sim, received] = [await useSim({ reloadMs: 0 }), await receiver(protocol, serverAddress)];
      await upload(sim, "log", received.ca);
      await reload(sim);
      await add(sim, { serverAddress, port: received.port, protocol });
      await logIn(sim, "zoë\n<0>", "wrong");
      await eventually(() => received.text.includes("zoë"));
      const [, length, message] = /(?:(\d+) )?(<108>1 \S+Z sim-01-a santricity - auditLog - \{.*\})$/.exec(
        received.text,
      );
      expect(length).toBe(protocol === "udp" ? undefined : String(Buffer.byteLength(message)));
      expect(JSON.parse(message.slice(message.indexOf("{")))).toMatchObject({ userId: "zoë\n<0>", httpStatus: 401 });
      expect(received.text).not.toContain("reload");
    },
  );

  test("messages can be framed by line breaks instead", async () => {
    const [sim, received] = [
      await useSim({ assumptions: { syslogFraming: "newline" } }),
      await receiver("tcp", "127.0.0.1"),
    ];
    await add(sim, { serverAddress: "localhost", port: received.port, protocol: "tcp" });
    await eventually(() => received.text);
    expect(received.text).toMatch(/^<110>1 .*\}\n$/);
  });

  test("a failed handshake is recorded, and stops delivery until the target is fixed and tested", async () => {
    const [sim, received] = [await useSim({ reloadMs: 0 }), await receiver("tls", "127.0.0.1")];
    const target = await add(sim, { serverAddress: "127.0.0.1", port: received.port, protocol: "tls" });
    await eventually(() =>
      sim.auditLog.records().some(({ optionalText }) => optionalText?.includes("handshake failed")),
    );
    expect((await sim.request("POST", `${target}/test`)).body.errorMessage).toMatch(/handshake failed/);
    await upload(sim, "log", received.ca);
    await reload(sim);
    await logIn(sim, "before-the-test");
    expect((await sim.request("POST", `${target}/test`)).status).toBe(204);
    await logIn(sim, "after-the-test");
    await eventually(() => received.text.includes("after-the-test"));
    expect(received.text).not.toContain("before-the-test");
  });

  test("a trusted certificate for another name fails the handshake", async () => {
    const [sim, received] = [await useSim({ reloadMs: 0 }), await receiver("tls", "127.0.0.1", "other.sim.test")];
    await upload(sim, "log", received.ca);
    await reload(sim);
    const target = await add(sim, { serverAddress: "127.0.0.1", port: received.port, protocol: "tls" });
    expect((await sim.request("POST", `${target}/test`)).body.errorMessage).toMatch(/does not name 127.0.0.1/);
  });

  test.each([
    [true, 422],
    [false, 204],
  ])(
    "with syslogTestReportsFailure %s, testing a host beyond loopback gets %i",
    async (syslogTestReportsFailure, status) => {
      const sim = await useSim({ assumptions: { syslogTestReportsFailure } });
      expect((await sim.request("POST", `${await add(sim, { serverAddress: "siem.sim.test" })}/test`)).status).toBe(
        status,
      );
    },
  );

  test("a host may be listed twice, and an update changes only what it names", async () => {
    const sim = await useSim();
    const [first] = [
      await add(sim, { serverAddress: "siem.sim.test" }),
      await add(sim, { serverAddress: "siem.sim.test" }),
    ];
    await sim.request("POST", first, { protocol: "tcp" });
    expect((await sim.request("POST", first, { port: 0 })).status).toBe(422);
    expect((await sim.request("GET", first)).body).toMatchObject({
      serverAddress: "siem.sim.test",
      port: 514,
      protocol: "tcp",
    });
    expect((await sim.request("GET", `${system}/syslog`)).body.map(({ protocol }) => protocol)).toEqual(["udp", "tcp"]);
  });
});
