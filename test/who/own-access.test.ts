import { useSim, useSimDirectory, useSimFleet } from "../helpers/sim.js";
import {
  admins,
  applyTo,
  corp,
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
