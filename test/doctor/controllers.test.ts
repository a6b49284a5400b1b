import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { entryFor, useFolder } from "../helpers/command.js";
import { apply, corp, everything, expectApplied, failedLogins, logins, writes } from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";
import { admin, examine, examineEntries, problems, verdicts } from "./examine.js";

const inDays = (days) => new Date(Date.now() + days * 86_400_000);
const loginsAt = (sim) => logins(sim).map(({ controller, status }) => `${controller} ${status}`);
const supportOf = ({ sections }) => Object.fromEntries(sections.map(({ name, support }) => [name, support]));

test("an array with every section is checked on each controller, is left as it was, and is logged out of", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory, reloadMs: 20 });
  const access = everything(directory, await useSimIdentityProvider());
  expectApplied(await apply(sim, access));
  const before = sim.snapshot();
  sim.requests.clear();

  const { a, b, needsMending } = await examine(sim, access);
  expect([...problems(a), ...problems(b)]).toEqual([]);
  expect(needsMending).toBe(false);
  for (const [index, controller] of [a, b].entries()) {
    expect(controller).toMatchObject({ position: index + 1, wwn: sim.wwn, firmware: "12.00.00.00" });
    expect(controller.roles).toContain("security.admin");
    expect(controller.sections.map(({ support }) => support)).toEqual(Array(15).fill("supported"));
    expect(controller.sections.filter(({ managed }) => !managed)).toMatchObject([{ name: "serverCertificates" }]);
  }
  expect(loginsAt(sim)).toEqual(["a 200", "b 200"]);
  expect(sim.requests.filter(({ method, path }) => method !== "GET" && !path.endsWith("/utils/login"))).toEqual([]);
  expect(sim.snapshot()).toEqual(before);
  expect(sim.logins()).toEqual([]);
});

describe("credentials", () => {
  test("a password that A refused is not sent to B, and the checks that need no login are still made", async () => {
    const sim = await useSim();
    const { a, b } = await examine(sim, {}, { auth: { password: "wrong" } });
    expect(loginsAt(sim)).toEqual(["a 401"]);
    expect([verdicts(a, "login"), verdicts(b, "login")]).toEqual([["problem"], ["unknown"]]);
    expect(["trusted", "array", "clock", "certificates"].flatMap((check) => verdicts(b, check))).toEqual(
      Array(4).fill("ok"),
    );
  });

  test("B gets only the password that worked on A, even if it refuses that", async () => {
    const sim = await useSim();
    sim.faults.inject({ fault: 401, path: "/utils/login", method: "POST", controller: "b" });
    const access = { localUsers: { admin: { password: "not applied yet" } } };
    const { a, b } = await examine(sim, access, { auth: { ...admin, previousPassword: "an older one" } });
    expect(loginsAt(sim)).toEqual(["a 401", "a 200", "b 401"]);
    expect([verdicts(a, "login"), verdicts(b, "login")]).toEqual([["ok", "warning"], ["problem"]]);
  });

  test("a login whose replies are lost is not repeated on B", async () => {
    const sim = await useSim();
    sim.faults.inject({ fault: "lostReply", path: "/utils/login", times: Infinity });
    await examine(sim, {}, { auth: { password: "wrong" } });
    expect(logins(sim).map(({ controller }) => controller)).toEqual(["a", "a", "a"]);
    expect(sim.lockedOut()).toEqual([]);
  });

  test("a directory user's wrong passwords cost a fleet two failed binds, and no more", async () => {
    const { arrays } = await useSimFleet(5, { directory: await useSimDirectory() });
    const access = { directoryServers: { corp: corp() } };
    for (const sim of arrays) expectApplied(await apply(sim, access));
    const auth = { username: "jo@corp.example.com", password: "wrong", previousPassword: "also wrong" };
    const found = await examineEntries(
      Object.fromEntries(arrays.map((sim) => [sim.name, entryFor(sim, access, { auth })])),
    );
    expect(arrays.flatMap(failedLogins)).toHaveLength(2);
    expect(found.map(({ a }) => verdicts(a, "login"))).toEqual(Array(5).fill(["problem"]));
  });

  test("an untrusted controller is sent nothing, and the trusted one is checked", async () => {
    const sim = await useSim();
    const { a, b, findings } = await examine(sim, {}, { tls: { fingerprints: [sim.fingerprints[1]] } });
    expect(sim.requests.filter(({ controller }) => controller === "a")).toEqual([]);
    expect([verdicts(a, "reachable"), verdicts(a, "trusted")]).toEqual([["ok"], ["problem"]]);
    expect(verdicts(b, "login")).toEqual(["ok"]);
    for (const fingerprint of sim.fingerprints) expect(findings[0].message).toContain(fingerprint);
  });

  test("of two different arrays, only the one that `wwn` names gets the password", async () => {
    const [ours, other] = (await useSimFleet(2)).arrays;
    const controllers = [other.controllers[0], ours.controllers[1]];
    const undecided = await examine(ours, {}, { controllers });
    expect([verdicts(undecided.a, "array"), verdicts(undecided.b, "array")]).toEqual([["problem"], ["problem"]]);
    expect([...logins(ours), ...logins(other)]).toEqual([]);

    const { a, b } = await examine(ours, {}, { controllers, wwn: ours.wwn });
    expect([verdicts(a, "array"), verdicts(b, "array")]).toEqual([["problem"], ["ok"]]);
    expect([loginsAt(ours), loginsAt(other)]).toEqual([["b 200"], []]);
  });

  test("two entries for one array cost one failed login", async () => {
    const sim = await useSim();
    const entry = (url) => entryFor(sim, {}, { controllers: [url], auth: { password: "wrong" } });
    const found = await examineEntries({ one: entry(sim.controllers[0]), two: entry(sim.controllers[1]) });
    expect(found.flatMap(({ a }) => problems(a))).toContainEqual(expect.stringContaining("the same array as"));
    expect(logins(sim)).toHaveLength(1);
  });

  test("a Web Services Proxy gets no password", async () => {
    const sim = await useSim({ proxy: true });
    expect(problems((await examine(sim)).a)).toEqual([expect.stringMatching(/^array: .*Web Services Proxy/)]);
    expect(logins(sim)).toEqual([]);
  });

  test("a new array's missing password needs mending, and is not given one", async () => {
    const sim = await useSim({ adminPassword: "" });
    const { b } = await examine(sim, { localUsers: { admin: { password: "a new admin password" } } });
    expect(problems(b)).toEqual([expect.stringContaining("admin has no password")]);
    expect([loginsAt(sim), writes(sim)]).toEqual([["a 200", "b 200"], []]);
  });
});

test.each([
  ["down", "a", "b"],
  ["hang", "b", "a"],
])("the fault %s on controller %s needs mending, and hides nothing of %s", async (fault, failing, working) => {
  const sim = await useSim();
  sim.faults[fault](failing);
  const found = await examine(sim, {}, { timeoutSeconds: fault === "hang" ? 1.5 : 30 });
  expect(problems(found[failing])).toEqual([expect.stringMatching(/^reachable: /)]);
  expect(problems(found[working])).toEqual([]);
  expect(found[working].sections).toHaveLength(15);
});

test("two addresses of one controller need mending", async () => {
  const sim = await useSim();
  const controllers = [sim.controllers[0], sim.controllers[0].replace("127.0.0.1", "localhost")];
  expect(problems((await examine(sim, {}, { controllers })).b)).toEqual([expect.stringContaining("same controller")]);
});

test("a login without Security admin needs mending, and what it may not read is not called unsupported", async () => {
  const sim = await useSim();
  const monitor = { password: "a monitor password" };
  expectApplied(await apply(sim, { localUsers: { monitor } }));
  const { a } = await examine(sim, {}, { auth: { username: "monitor", ...monitor } });
  expect(a.roles).toEqual(["storage.monitor"]);
  expect(problems(a)).toEqual([expect.stringMatching(/^roles: Monitor\. /)]);
  expect(supportOf(a)).toMatchObject({ directoryServers: "forbidden", sessions: "supported" });
  expect(a.assumptions.auditOrder.value).toBe("unknown");
});

test.each([
  ["11.5", ["lockout", "accessTokens"]],
  ["11.7", ["lockout"]],
  ["11.9", []],
])("firmware %s lacks %j, which needs mending only if the document manages it", async (firmware, lacking) => {
  const sim = await useSim({ firmware });
  const { a } = await examine(sim, { passwordPolicy: { minimumLength: 15 }, sessions: {} });
  expect(problems(a)).toEqual([]);
  expect(a.sections.filter(({ managed }) => managed).map(({ name }) => name)).toEqual(["passwordPolicy"]);
  const support = supportOf(a);
  expect(["lockout", "accessTokens"].filter((name) => support[name] === "unsupported")).toEqual(lacking);
  expect(support).toMatchObject({ trustedCertificates: "supported", auditLog: "supported" });
  expect((await examine(sim, { lockout: { minutes: 15 } })).needsMending).toBe(lacking.length > 0);
});

test.each([
  ["/syslog", "syslogTargets"],
  ["/settings/sessions", "sessions"],
  ["/local-users/info", "passwordPolicy"],
])("an unreadable reply to %s is named, and hides no other check", async (path, section) => {
  const sim = await useSim();
  sim.faults.inject({ fault: 200, path, controller: "a", times: Infinity });
  const { a, b } = await examine(sim);
  expect(problems(a)).toEqual([expect.stringMatching(new RegExp(`^replies: .*${path}`))]);
  expect(supportOf(a)).toMatchObject({ [section]: "unreadable", lockout: "supported", saml: "supported" });
  expect(a.assumptions.lockoutTimeUnit.value).toBe("minutes");
  expect(problems(b)).toEqual([]);
});

test("a clock that is off is a warning, and needs mending where SAML is used", async () => {
  const sim = await useSim();
  expect(verdicts((await examine(sim)).a, "clock")).toEqual(["ok"]);
  sim.clock.advance(300_000);
  const { b } = await examine(sim);
  expect(Math.abs(b.clockOffsetSeconds - 300)).toBeLessThanOrEqual(1);
  expect(verdicts(b, "clock")).toEqual(["warning"]);
  expect(verdicts((await examine(sim, { saml: { enabled: false } })).b, "clock")).toEqual(["problem"]);
});

test("certificates near their end are named: a controller's own, a trusted one and the identity provider's", async () => {
  const stateFile = join(useFolder(), "state.json");
  await (await useSim({ stateFile })).close();
  const own = await makeServerCertificate({ notAfter: inDays(-1) });
  const state = JSON.parse(readFileSync(stateFile, "utf8"));
  state.fleet.arrays[0].controllers.b.tls = { cert: own.pem, key: own.key };
  writeFileSync(stateFile, JSON.stringify(state));
  const sim = await useSim({ stateFile, reloadMs: 20 });

  const connection = { tls: { fingerprints: sim.fingerprints } };
  const [soon, later] = [await makeCa({ notAfter: inDays(29) }), await makeCa({ notAfter: inDays(31) })];
  const identityProvider = {
    entityId: "urn:idp",
    signOnUrl: "https://idp.example.com/sso",
    signingCertificates: soon.pem,
  };
  const access = {
    trustedCertificates: { soon: { pem: soon.pem }, later: { pem: later.pem } },
    saml: { identityProvider },
  };
  expectApplied(await apply(sim, access, { connection }));

  const { a, b } = await examine(sim, {}, connection);
  const stored = [
    expect.stringContaining("certificate soon expires"),
    expect.stringMatching(/signing certificate .* expires/),
  ];
  expect(problems(a)).toEqual(stored);
  expect(problems(b)).toEqual([expect.stringContaining("Its own certificate expired"), ...stored]);
});
