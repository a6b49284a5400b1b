import { join } from "node:path";
import { run, useDocument, useFolder } from "../helpers/command.js";
import { rolesOf } from "../helpers/roles.js";
import { useSim, useSimDirectory, useSimFleet } from "../helpers/sim.js";
import {
  admins,
  applyTo,
  corp,
  env,
  mapping,
  monitors,
  runOn,
  serverFor,
  storage,
  unreadablePattern,
  useRelay,
} from "./fixtures.js";

const asJo = { auth: { username: "jo@corp.example.com", password: "jo-password" } };
const security = mapping("Security Admins", admins);
const europe = mapping("Storage Admins (EU)", storage);

let sim, directory;
beforeEach(async () => {
  [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
  await applyTo(sim, corp(directory, [security, europe]));
});

async function expectStopped(access, reason, ...args) {
  const before = sim.snapshot();
  const { code, stderr } = await runOn(sim, access, ["apply", "--yes", ...args], asJo);
  expect(stderr).toContain("guard own-access");
  expect(stderr).toContain(reason);
  expect([code, sim.snapshot()]).toEqual([1, before]);
}

test("stops when their only admin mapping goes, although others keep theirs", async () => {
  await expectStopped(corp(directory, [europe, mapping("Contractors", admins)]), "no longer have security.admin");
});

test("stops when they would keep Security admin without Monitor", async () => {
  const mappings = [mapping("Security Admins", ["security.admin"]), mapping("ops-day", monitors)];
  await expectStopped(corp(directory, mappings), "no longer have storage.monitor");
});

test("passes when another of their groups gives the role", async () => {
  const access = corp(directory, [mapping("Storage Admins (EU)", admins)]);
  expect((await runOn(sim, access, ["apply", "--yes"], asJo)).code).toBe(0);
  expect((await runOn(sim, access, ["drift"], asJo)).code).toBe(0);
});

test("stops when the new search base does not hold them", async () => {
  await expectStopped(
    corp(directory, [security], { searchBase: `OU=Service,${directory.searchBase}` }),
    "would not find them",
  );
});

test("stops when their domain passes to a server that gives them less", async () => {
  const second = serverFor(directory, [europe]);
  await applyTo(sim, { directoryServers: { corp: serverFor(directory, [security, europe]), second } });
  const directoryServers = { corp: serverFor(directory, [security, europe], { domains: ["other"] }), second };
  await expectStopped({ directoryServers }, "no longer have security.admin");
});

test("stops when the directory cannot be asked", async () => {
  const gone = await useRelay(directory);
  await gone.close();
  await expectStopped(corp(directory, [security], { url: gone.url }), "the directory cannot tell");
});

test("stops when a wrong bind password would be stored untested", async () => {
  const bind = { user: directory.bindUser, password: "mistyped" };
  await expectStopped(
    corp(directory, [security, europe], { bind, testConnection: false }),
    "cannot bind",
    "--resend-secrets",
  );
});

test("stops when another change would carry a wrong bind password, untested", async () => {
  const bind = { user: directory.bindUser, password: "mistyped" };
  await expectStopped(
    corp(directory, [security, europe, mapping("ops-day", monitors)], { bind, testConnection: false }),
    "cannot bind",
  );
});

test("stops when a new address would be stored that the array has not tried", async () => {
  const { url } = await useRelay(directory);
  await expectStopped(
    corp(directory, [security, europe], { url, testConnection: false }),
    "nothing shows that the array can reach",
  );
});

describe("over LDAPS, on a workstation that trusts the directory's CA", () => {
  let secure, applyAsJo;
  beforeEach(async () => {
    secure = corp(directory, [security], { url: directory.secureUrl });
    const trustedCertificates = { corp: { pem: directory.ca }, spare: { pem: sim.ca } };
    await applyTo(sim, { ...secure, trustedCertificates });
    const NODE_EXTRA_CA_CERTS = join(useFolder({ "ca.pem": directory.ca }), "ca.pem");
    applyAsJo = (access) =>
      run(["apply", "--yes"], {
        cwd: useDocument(sim, { ...secure, ...access }, asJo),
        env: { ...env, NODE_EXTRA_CA_CERTS },
      });
  });

  test.each([
    { trustedCertificates: { corp: { absent: true } } },
    { trustStore: { exclusive: true, keep: ["spare"] } },
  ])("stops %j", async (access) => {
    expect(await applyAsJo(access)).toMatchObject({ code: 1, stderr: expect.stringContaining("guard own-access") });
    expect(await rolesOf(sim, "jo")).toEqual(admins);
  });

  test("passes the removal of another CA", async () => {
    expect((await applyAsJo({ trustedCertificates: { spare: { absent: true } } })).code).toBe(0);
    expect(await rolesOf(sim, "jo")).toEqual(admins);
  });
});

test("stops when their role hangs on a pattern that cannot be evaluated, and only then", async () => {
  const unreadable = { groupPattern: unreadablePattern, roles: admins };
  await expectStopped(corp(directory, [unreadable]), "a pattern cannot be evaluated here");
  expect((await runOn(sim, corp(directory, [security, unreadable]), ["plan"], asJo)).code).toBe(0);
});

test("asks the directory once for a fleet", async () => {
  const [{ arrays }, relay] = await Promise.all([useSimFleet(3), useRelay(directory)]);
  await applyTo(arrays, corp(directory, [security]));
  const { code } = await runOn(arrays, corp(directory, [security], { url: relay.url }), ["plan"], asJo);
  expect([code, relay.connections]).toEqual([0, 1]);
});
