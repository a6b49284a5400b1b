import { logins } from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";
import {
  admins,
  applyTo,
  corp,
  enableSaml,
  firstArray,
  mapping,
  monitors,
  runOn,
  samlFor,
  securityByAttribute,
  serverFor,
  storage,
  unreadablePattern,
  useRelay,
} from "./fixtures.js";

const planAsJson = ["plan", "--impact", "--format", "json"];
const security = mapping("Security Admins", admins);
const europe = mapping("Storage Admins (EU)", storage);
const ops = mapping("ops-day", monitors);

let sim, directory;
beforeEach(async () => {
  [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
});

async function impactOf(before, after, connection = {}) {
  if (before) await applyTo(sim, before);
  return firstArray(await runOn(sim, after, planAsJson, connection)).impact;
}

/** Such as `+security.admin jo`, where a name without a domain is in corp.example.com. */
function brief({ roles, unknown }) {
  const lines = roles.flatMap(({ role, gain, lose, mayGain = [], mayLose = [] }) => [
    ...gain.map((name) => `+${role} ${name}`),
    ...lose.map((name) => `-${role} ${name}`),
    ...mayGain.map((name) => `maybe +${role} ${name}`),
    ...mayLose.map((name) => `maybe -${role} ${name}`),
  ]);
  return [...lines.map((line) => line.replace("@corp.example.com", "")), ...unknown];
}

test("names who gains and who loses each role, Security admin first", async () => {
  expect(
    await impactOf(corp(directory, [security, ops]), corp(directory, [europe, mapping("Contractors", admins)])),
  ).toEqual({
    roles: [
      { role: "security.admin", gain: ["lee@corp.example.com"], lose: ["jo@corp.example.com"] },
      { role: "storage.admin", gain: ["jo@corp.example.com", "sam@corp.example.com"], lose: [] },
      {
        role: "storage.monitor",
        gain: ["lee@corp.example.com", "sam@corp.example.com"],
        lose: ["kim@corp.example.com"],
      },
    ],
    unknown: [],
  });
});

test("is sure of no role of someone without Monitor", async () => {
  const support = mapping("ops-day", ["support.admin"]);
  const after = [security, support, mapping("Contractors", ["security.admin"])];
  expect(brief(await impactOf(corp(directory, [security, support, ops]), corp(directory, after)))).toEqual([
    "maybe +security.admin lee",
    "maybe -support.admin kim",
    "-storage.monitor kim",
    expect.stringContaining("the API may admit them: kim@corp.example.com, lee@corp.example.com"),
  ]);
});

test("takes nothing from someone who keeps a role through another server", async () => {
  const second = serverFor(directory, [mapping("Security Admins", storage)]);
  const before = { directoryServers: { corp: serverFor(directory, [europe]), second } };
  expect(brief(await impactOf(before, { directoryServers: { second } }))).toEqual([
    "maybe -storage.admin sam",
    "maybe -storage.monitor sam",
    expect.stringMatching(/^who has access now: .*they differ about sam@/),
  ]);
});

test.each([
  [{ searchBase: "OU=Service,DC=corp,DC=example,DC=com" }, ["-storage.monitor kim"]],
  [{ groupAttributes: ["department"] }, ["-storage.monitor kim"]],
  [{ usernameAttribute: "uid" }, []],
  [{ domains: ["new.example.com"] }, ["+storage.monitor kim@new.example.com", "-storage.monitor kim"]],
  [{ domains: ["corp.example.com", "corp"] }, ["+storage.monitor kim@corp"]],
])("counts a change to %j", async (change, expected) => {
  expect(brief(await impactOf(corp(directory, [ops]), corp(directory, [ops], change)))).toEqual(expected);
});

test("names a person once, however many domains their server has", async () => {
  const domains = ["corp.example.com", "corp"];
  expect(brief(await impactOf(undefined, corp(directory, [ops], { domains })))).toEqual(["+storage.monitor kim"]);
});

test("compares the people of two directories when the URL changes", async () => {
  const next = await useSimDirectory({ people: [{ name: "ann", groups: ["ops-day"] }] });
  const impact = await impactOf(corp(directory, [ops], { bind: undefined }), corp(next, [ops]));
  expect(brief(impact)).toEqual(["+storage.monitor ann", "-storage.monitor kim"]);
});

test("sends no password to the former URL, and is sure only of what is certain", async () => {
  const [former, next] = await Promise.all([
    useRelay(directory),
    useSimDirectory({ bindPassword: "the next password" }),
  ]);
  const bind = { user: next.bindUser, password: "the next password" };
  const impact = await impactOf(corp(directory, [ops], { url: former.url }), corp(next, [ops, security], { bind }));
  expect(brief(impact)).toEqual([
    "+security.admin jo",
    "maybe +storage.monitor jo",
    "maybe +storage.monitor kim",
    expect.stringMatching(/^who has access now: .*password is not declared/),
    expect.stringContaining("the same people as the new one, roles change for jo@corp.example.com"),
  ]);
  expect(former.received).not.toContain(bind.password);
});

test("shows who may lose a role when a server at another URL takes over a domain", async () => {
  const former = await useRelay(directory);
  const next = { directoryServers: { next: serverFor(directory, [security]) } };
  const impact = await impactOf(corp(directory, [ops, security], { url: former.url }), next);
  expect(brief(impact).filter((line) => line.includes("-storage"))).toEqual(["maybe -storage.monitor kim"]);
});

test("is unknown for a removed server whose password is not declared", async () => {
  expect(brief(await impactOf(corp(directory, [ops]), { directoryServers: {} }))).toEqual([
    expect.stringContaining("password is not declared"),
  ]);
});

test("is unknown while the directory is down, unless nothing about it changes", async () => {
  await applyTo(sim, corp(directory, [ops]));
  await directory.close();
  expect(await impactOf(undefined, corp(directory, [security]))).toEqual({
    roles: [],
    unknown: expect.arrayContaining([expect.stringContaining("cannot reach")]),
  });
  expect(brief(await impactOf(undefined, { ...corp(directory, [ops]), sessions: { idleMinutes: 20 } }))).toEqual([]);
});

test("does not claim a loss that a pattern which cannot be evaluated may prevent", async () => {
  const after = [{ groupPattern: unreadablePattern, roles: monitors }];
  expect(brief(await impactOf(corp(directory, [security]), corp(directory, after)))).toEqual([
    "-security.admin jo",
    ...["kim", "lee", "sam"].map((name) => `maybe +storage.monitor ${name}`),
    "maybe -storage.monitor jo",
    expect.stringContaining(unreadablePattern),
  ]);
});

test("is unknown when the CA that LDAPS needs is removed", async () => {
  const access = corp(directory, [ops], { url: directory.secureUrl });
  const before = { ...access, trustedCertificates: { root: { pem: directory.ca } } };
  const impact = await impactOf(before, { ...access, trustedCertificates: { root: { absent: true } } });
  expect(brief(impact)).toEqual([expect.stringContaining("TLS with")]);
});

test("is unknown for an array that cannot be read", async () => {
  await sim.close();
  expect(brief(await impactOf(undefined, corp(directory, [ops])))).toEqual(["the array could not be planned"]);
});

test("is unknown for enabling SAML", async () => {
  const identityProvider = await useSimIdentityProvider();
  const impact = await impactOf(samlFor(identityProvider), samlFor(identityProvider, { enabled: true }));
  expect(brief(impact)).toEqual([
    expect.stringContaining("password logins of the local users and of everyone from the directory"),
  ]);
});

test("under SAML, names changed attribute values, and directory changes affect nobody", async () => {
  const connection = await enableSaml(sim, await useSimIdentityProvider());
  expect(brief(await impactOf(undefined, corp(directory, [security]), connection))).toEqual([]);
  const roleMappings = [securityByAttribute, { attribute: "memberOf", value: "contractors", roles: monitors }];
  expect(brief(await impactOf(undefined, { saml: { roleMappings } }, connection))).toEqual([
    "maybe +storage.monitor anyone with memberOf = contractors",
    expect.stringContaining("memberOf = contractors gets storage.monitor"),
  ]);
});

test("asks a directory once for a fleet, is not part of the digest, and is shown by apply", async () => {
  const [{ arrays }, relay] = await Promise.all([useSimFleet(3), useRelay(directory)]);
  const access = corp(directory, [security], { url: relay.url, testConnection: false });
  const plain = JSON.parse((await runOn(arrays, access, ["plan", "--format", "json"])).stdout);
  expect([plain.arrays[0].impact, relay.connections]).toEqual([undefined, 0]);
  const { code, stdout } = await runOn(arrays, access, ["apply", "--yes", "--impact", "--expect-plan", plain.digest]);
  expect(stdout.match(/(may )?gain Security admin.*/g)).toEqual(["may gain Security admin: jo@corp.example.com"]);
  expect([code, relay.connections]).toEqual([0, 1]);
  expect(arrays.flatMap((each) => each.logins())).toEqual([]);
});

test("costs no second login where the plan has tested the directory servers already", async () => {
  await applyTo(sim, corp(directory, [security]));
  sim.requests.clear();
  const { roles } = await impactOf(undefined, corp(directory, [security, ops]));
  expect(roles).not.toEqual([]);
  expect(logins(sim)).toHaveLength(1);
});
