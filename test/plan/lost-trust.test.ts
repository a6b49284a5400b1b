import { once } from "node:events";
import { createServer } from "node:tls";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { run, useDocument } from "../helpers/command.js";
import { apply, corp, expectApplied, meddle, plan, writes } from "../helpers/planning.js";
import { admins, rolesOf } from "../helpers/roles.js";
import { closeAfterTest, useSim, useSimDirectory, useSimFleet } from "../helpers/sim.js";

const deadResponder = { certificateRevocation: { enabled: true, ocspResponder: "http://127.0.0.1:1/" } };
const withoutRoot = { trustedCertificates: { root: { absent: true } } };
/** The simulator answers for this name itself, so this machine cannot reach it. */
const outOfReach = "ldaps://directory.sim.test:636";
const serving = (url) => ({ directoryServers: { corp: corp({ url }) } });

let spare, directory;
beforeAll(async () => {
  spare = await makeCa({ name: "Spare" });
});
beforeEach(async () => {
  directory = await useSimDirectory();
});
const bothCas = () => ({ trustedCertificates: { root: { pem: directory.ca }, spare: { pem: spare.pem } } });

async function useArray(access, options = {}) {
  const sim = await useSim({ reloadMs: 20, directory, ...options });
  expectApplied(await apply(sim, access));
  return sim;
}

async function expectStopped(sim, access, cause, options = {}) {
  const before = sim.snapshot();
  const { refusals } = await apply(sim, access, options);
  expect(refusals).toMatchObject([{ guard: "lost-trust", message: expect.stringContaining(cause) }]);
  expect(sim.snapshot()).toEqual(before);
}

describe.each(["11.5", "11.9"])("on firmware %s, with an LDAPS server", (firmware) => {
  let sim;
  beforeEach(async () => {
    sim = await useArray({ ...bothCas(), ...serving(directory.secureUrl) }, { firmware });
  });

  test("its CA is neither removed nor replaced by a wrong one", async () => {
    const keepingSpare = { trustedCertificates: { root: { absent: true }, spare: { pem: spare.pem } } };
    await expectStopped(sim, keepingSpare, "none of the CAs");
    const wrong = { trustedCertificates: { root: { pem: spare.pem }, spare: { pem: spare.pem } } };
    await expectStopped(sim, { ...wrong, ...serving(directory.secureUrl) }, "none of the CAs");
    expect(await rolesOf(sim, "jo")).toEqual(admins);
  });

  test("an unused CA goes, and its own may move to another alias", async () => {
    expectApplied(await apply(sim, { trustedCertificates: { spare: { absent: true } } }));
    const moved = { trustedCertificates: { root: { absent: true }, next: { pem: directory.ca } } };
    expectApplied(await apply(sim, moved));
    expect(await rolesOf(sim, "jo")).toEqual(admins);
  });
});

test("a CA stays that a single Pulumi resource gives up, or that someone removed without a reload", async () => {
  const sim = await useArray({ ...bothCas(), ...serving(directory.secureUrl) });
  const previouslyManaged = { trustedCertificates: { root: { pem: directory.ca } } };
  await expectStopped(sim, {}, "directory server corp", { partial: true, previouslyManaged });
  await meddle(sim, "DELETE", "/certificates/remote-server/root");
  await expectStopped(sim, { trustedCertificates: { spare: { absent: true } } }, "directory server corp");
});

test("a CA goes together with its server", async () => {
  const sim = await useArray({ ...bothCas(), ...serving(directory.secureUrl) });
  expectApplied(await apply(sim, { ...withoutRoot, directoryServers: {} }));
});

test("revocation checks with a dead responder are stopped only if a server needs it", async () => {
  const sim = await useArray({ ...bothCas(), ...serving(directory.secureUrl) });
  await expectStopped(sim, deadResponder, "cannot reach the OCSP responder");
  expectApplied(await apply(sim, { ...deadResponder, ...serving(directory.url) }));
});

test("the CA of a TLS syslog target stays, and if the guard is lifted the run fails", async () => {
  const { pem: cert, key } = await makeServerCertificate({ issuer: spare });
  const server = createServer({ cert, key }, (socket) => socket.on("error", () => undefined).resume());
  await once(server.listen(0, "127.0.0.1"), "listening");
  closeAfterTest({ close: async () => void server.close() });
  const syslogTargets = [{ address: "127.0.0.1", port: server.address().port, protocol: "tls" }];
  const sim = await useArray({ ...bothCas(), syslogTargets });

  expectApplied(await apply(sim, withoutRoot));
  const withoutSpare = { trustedCertificates: { spare: { absent: true } } };
  await expectStopped(sim, withoutSpare, "syslog target tls://127.0.0.1");
  const { errors } = await apply(sim, withoutSpare, { allow: ["lost-trust"] });
  expect(errors).toMatchObject([{ code: "unhealthy", resource: expect.stringContaining("syslogTargets") }]);
});

test("a server that this machine cannot reach keeps the last user-installed CA", async () => {
  const sim = await useArray({ ...bothCas(), ...serving(outOfReach) });
  expectApplied(await apply(sim, { trustedCertificates: { spare: { absent: true } } }));
  await expectStopped(sim, withoutRoot, "no user-installed CA");
  expect(await rolesOf(sim, "jo")).toEqual(admins);
});

test.each([
  ["declared", ["--canary"]],
  ["undeclared", ["--canary"]],
  ["declared", ["--fail-fast", "--concurrency=1"]],
])("repeated runs cut off one array and no more, where the guard cannot tell (%s server, %s)", async (kind, flags) => {
  const { arrays } = await useSimFleet(3, { reloadMs: 20, directory });
  for (const sim of arrays) expectApplied(await apply(sim, { ...bothCas(), ...serving(outOfReach) }));
  const cwd = useDocument(arrays, { ...withoutRoot, ...(kind === "declared" && serving(outOfReach)) });
  for (let runs = 0; runs < 3; runs++) expect((await run(["apply", "--yes", ...flags], { cwd })).code).toBe(1);
  expect(await Promise.all(arrays.map((sim) => rolesOf(sim, "jo")))).toEqual([[], admins, admins]);

  const mended = useDocument(arrays, { ...bothCas(), ...serving(outOfReach) });
  expect((await run(["apply", "--yes", ...flags], { cwd: mended })).code).toBe(0);
  expect(await rolesOf(arrays[0], "jo")).toEqual(admins);
});

test("a plan that asks the array for its CAs changes nothing", async () => {
  const sim = await useArray({ ...bothCas(), ...serving(directory.secureUrl) });
  const earlier = writes(sim).length;
  expect((await plan(sim, withoutRoot)).status).toBe("refused");
  expect(
    writes(sim)
      .slice(earlier)
      .filter((write) => !write.endsWith("/export")),
  ).toEqual([]);
});
