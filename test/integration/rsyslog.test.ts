import { makeServerCertificate } from "../helpers/certificates.js";
import { run, useDocument } from "../helpers/command.js";
import { startRsyslog } from "../helpers/rsyslog.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";
import { eventually, logIn } from "../sim-array/calls.js";

const protocols = ["udp", "tcp", "tls"];

async function setUp({ address = "127.0.0.1", assumptions = {}, trusted = true, used = protocols } = {}) {
  const rsyslog = closeAfterTest(await startRsyslog(address));
  const sim = await useSim({ assumptions, reloadMs: 0 });
  const apply = async (access) =>
    expect(await run(["apply", "--yes"], { cwd: useDocument(sim, access) })).toMatchObject({ code: 0 });
  const trust = { trustedCertificates: { siem: { pem: rsyslog.ca.pem } } };
  await apply({ ...(trusted && trust), syslogTargets: used.map(rsyslog.target) });

  /** Makes an audit record with this user's name, and waits until it has come over each of the given protocols. */
  async function record(user, expected) {
    await logIn(sim, user, "wrong");
    await logIn(sim);
    await eventually(async () => (await arrivals(user)).length >= expected.length);
    return arrivals(user);
  }

  async function arrivals(user) {
    const records = (await rsyslog.messages()).filter(({ msgid }) => msgid === "auditLog");
    return records.filter(({ msg }) => JSON.parse(msg).userId === user);
  }

  /** The exit code of `test`, and for each protocol "ok" or the step that failed. */
  async function verdicts() {
    const { code, stdout } = await run(["test", "--format", "json"], { cwd: useDocument(sim) });
    const { tests } = JSON.parse(stdout).arrays[0];
    const steps = tests.map(({ entry, passed, step }) => [entry.slice(0, 3), passed ? "ok" : step]);
    return { code, ...Object.fromEntries(steps) };
  }
  return { rsyslog, sim, trustCa: () => apply(trust), record, arrivals, verdicts };
}

const protocolsOf = (messages) => messages.map(({ inputname }) => inputname).sort();

test.each([
  ["127.0.0.1", "octetCounting"],
  ["::1", "octetCounting"],
  ["127.0.0.1", "newline"],
])("rsyslog on %s parses records as RFC 5424 over UDP, TCP and TLS, framed by %s", async (address, syslogFraming) => {
  const { rsyslog, sim, record, verdicts } = await setUp({ address, assumptions: { syslogFraming } });
  // A line break and several bytes to a character would both upset the framing.
  const user = 'zoë "東京"\n<13>1 second line';
  const messages = await record(user, protocols);
  const { time } = sim.auditLog.records().find(({ userId }) => userId === user);
  expect(protocolsOf(messages)).toEqual(protocols.toSorted());
  for (const message of messages) {
    expect(message).toMatchObject({
      "protocol-version": "1",
      "fromhost-ip": address,
      syslogfacility: "13",
      "syslogseverity-text": "warning",
      time: new Date(time).toISOString(),
      hostname: "sim-01-a",
      "app-name": "santricity",
    });
    expect(JSON.parse(message.msg)).toMatchObject({ method: "POST", httpStatus: 401, clientIp: "127.0.0.1" });
  }

  expect(await verdicts()).toEqual({ code: 0, udp: "ok", tcp: "ok", tls: "ok" });
  const testMessages = async () => (await rsyslog.messages()).filter(({ msgid }) => msgid === "test");
  await eventually(async () => (await testMessages()).length >= 3);
  expect(protocolsOf(await testMessages())).toEqual(protocols.toSorted());
});

describe.each([true, false])("with syslogTestReportsFailure %s", (syslogTestReportsFailure) => {
  const options = { assumptions: { syslogTestReportsFailure }, used: ["tcp", "tls"] };

  test("an untrusted CA stops TLS delivery until it is trusted and tested", async () => {
    const { trustCa, record, arrivals, verdicts } = await setUp({ ...options, trusted: false });
    await record("untrusted", ["tcp"]);
    expect(await verdicts()).toEqual({ code: 1, tcp: "ok", tls: "handshake" });
    await trustCa();
    await record("untested", ["tcp"]);
    expect(await verdicts()).toEqual({ code: 0, tcp: "ok", tls: "ok" });

    // Records go out in order, so once this one has come over TLS, no earlier one is on its way.
    expect(protocolsOf(await record("tested", ["tcp", "tls"]))).toEqual(["tcp", "tls"]);
    expect(protocolsOf(await arrivals("untrusted"))).toEqual(["tcp"]);
    expect(protocolsOf(await arrivals("untested"))).toEqual(["tcp"]);
  });

  test("a certificate that has expired, or names another host, fails at the handshake", async () => {
    const { rsyslog, verdicts } = await setUp(options);
    for (const fault of [{ notAfter: new Date(Date.now() - 1000) }, { hosts: ["other.example.com"] }]) {
      await rsyslog.restart(await makeServerCertificate({ issuer: rsyslog.ca, ...fault }));
      expect(await verdicts()).toEqual({ code: 1, tcp: "ok", tls: "handshake" });
    }
    await rsyslog.restart();
    expect(await verdicts()).toEqual({ code: 0, tcp: "ok", tls: "ok" });
  });
});

test("a server that is down fails at connect, and gets records again without a test once it is back", async () => {
  const { rsyslog, sim, record, arrivals, verdicts } = await setUp({ used: ["tcp", "tls"] });
  // A handshake that the stop cuts short would count as failed, and end the sending. So the queue is emptied first.
  await logIn(sim, "last", "wrong");
  await eventually(async () => (await arrivals("last")).length === 2);
  await rsyslog.stop();
  expect(await verdicts()).toEqual({ code: 1, tcp: "connect", tls: "connect" });
  await rsyslog.restart();
  expect(protocolsOf(await record("back", ["tcp", "tls"]))).toEqual(["tcp", "tls"]);
});

test("when the array keeps a failed connection to itself, test does not claim that the message went out", async () => {
  const { rsyslog, sim } = await setUp({ assumptions: { syslogTestReportsFailure: false }, used: ["tcp"] });
  await rsyslog.stop();
  const { stdout } = await run(["test"], { cwd: useDocument(sim) });
  expect(stdout).toContain("The array reported no failure. Look for its test message on the server.");
});
