import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { makeCa } from "../helpers/certificates.js";
import { cliPath, entryFor, run, start, useDocument, writeFiles } from "../helpers/command.js";
import { shakeHands, signRequest, storedRequest, verifyRequest } from "../helpers/signing.js";
import { useSim } from "../helpers/sim.js";

async function setUp(options = {}, connectionOf = (_sim) => ({})) {
  const sim = await useSim({ reloadMs: 50, ...options });
  const cwd = useDocument(sim, {}, connectionOf(sim));
  return {
    sim,
    cwd,
    request: (...flags) => run(["certificate", "request", ...flags], { cwd }),
    read: (name) => readFileSync(join(cwd, name), "utf8"),
    keysAskedFor: () => sim.requests.filter(({ method, path }) => method === "POST" && path.endsWith("/certificates")),
  };
}

const quickly = (controller) => ["--controller", controller, "--key-size", "2048", "--yes"];
const failure = (words) => ({ code: 1, stderr: expect.stringMatching(words) });

test("the request verifies, and once it is signed and declared as the command says, the controller serves it", async () => {
  const { sim, cwd, request, read } = await setUp();
  const ca = await makeCa();
  const other = await shakeHands(sim, "a");
  const made = await request("--controller", "b", "--yes");
  expect(made).toMatchObject({ code: 0, stderr: expect.stringMatching(/warning: .*a certificate reload may make/) });
  expect([new Set(sim.requests.map(({ controller }) => controller)), sim.logins()]).toEqual([new Set(["b"]), []]);
  const csr = read(`${sim.name}-b.csr`);
  expect(await verifyRequest(csr)).toMatchObject({
    subject: [{ CN: ["127.0.0.1"] }],
    bits: 3072,
    names: ["127.0.0.1"],
  });

  const signed = await signRequest(csr, ca);
  const access = parse(made.stderr.slice(made.stderr.indexOf("  serverCertificates:")));
  const entry = entryFor(sim, access, { tls: { ca: sim.ca + ca.pem } });
  writeFiles(cwd, { [`${sim.name}-b.pem`]: signed.pem, "access.yaml": { version: 1, arrays: { [sim.name]: entry } } });
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 0 });
  expect(await shakeHands(sim, "b", ca.pem)).toEqual({ sha256: signed.sha256, trusted: true });
  expect(await shakeHands(sim, "a")).toEqual(other);
});

test("flags give the subject and further names, and --existing fetches the same request without a new key", async () => {
  const { request, read, keysAskedFor } = await setUp();
  const names = ["--subject", "CN=Lab-A.example.com,O=Example\\, Inc.", "--name", "lab-a", "--name", "2001:db8::1"];
  await request(...quickly("a"), ...names, "--out", "first.csr");
  expect(await verifyRequest(read("first.csr"))).toMatchObject({
    subject: [{ CN: ["Lab-A.example.com"] }, { O: ["Example, Inc."] }],
    bits: 2048,
    names: ["127.0.0.1", "lab-a.example.com", "lab-a", "2001:db8::1"],
  });

  expect(await request("--controller", "a", "--existing", "--out", "again.csr")).toMatchObject({ code: 0 });
  expect([read("again.csr"), keysAskedFor().length]).toEqual([read("first.csr"), 1]);
});

test("a controller is found by what it reports, and gets the token of its own address", async () => {
  const { sim, cwd, request, read, keysAskedFor } = await setUp();
  await sim.request("POST", "/access-token/settings", { maxDuration: 86_400 });
  const tokenOf = async (controller) =>
    (await sim.request("POST", "/access-token", { duration: 600 }, { controller })).body.accessToken;
  const swapped = { controllers: sim.controllers.toReversed(), auth: { token: { file: "tokens" } } };
  writeFiles(cwd, {
    tokens: `${await tokenOf("b")}\n${await tokenOf("a")}\n`,
    "access.yaml": { version: 1, arrays: { lab: entryFor(sim, {}, swapped) } },
  });
  expect(await request(...quickly("a"))).toMatchObject({ code: 0 });
  expect([keysAskedFor().length, read("lab-a.csr")]).toEqual([1, await storedRequest(sim, "a")]);
});

test.each([
  ["no terminal", ["--controller", "a"], /spoils any earlier request.*--yes/],
  ["a file that exists", [...quickly("a"), "--out", "access.yaml"], /never overwritten/],
  ["a missing folder", [...quickly("a"), "--out", "nowhere/a.csr"], /cannot be written/],
  ["a wildcard", [...quickly("a"), "--name", "*.example.com"], /--name.*no wildcard/],
  ["one name for two controllers", ["--yes", "--name", "lab-a"], /name one controller/],
  ["one CN for two controllers", ["--yes", "--subject", "CN=lab-a"], /name one controller/],
  ["one file for two controllers", ["--yes", "--out", "a.csr"], /--out is no folder/],
  ["--existing with a subject", ["--controller", "a", "--existing", "--subject", "O=X"], /cannot be used with/],
])("with %s, the array is not contacted and no file is left", async (_, flags, words) => {
  const { sim, cwd, request } = await setUp();
  expect(await request(...flags)).toMatchObject(failure(words));
  expect([sim.requests.length, readdirSync(cwd)]).toEqual([0, ["access.yaml"]]);
});

test("one call serves a fleet of mixed firmware, whose signed certificates one profile then installs under pins", async () => {
  const sims = [
    await useSim({ name: "new", reloadMs: 20 }),
    await useSim({ name: "old", reloadMs: 20, firmware: "11.7", simplex: true }),
  ];
  const [cwd, ca] = [useDocument(sims), await makeCa()];
  mkdirSync(join(cwd, "csr"));
  const made = await run(["certificate", "request", "--yes", "--subject", "O=Example", "--out", "csr"], { cwd });
  expect([made.code, readdirSync(join(cwd, "csr"))]).toEqual([0, ["new-a.csr", "new-b.csr", "old-a.csr"]]);
  for (const [name, bits] of Object.entries({ "new-a": 3072, "new-b": 3072, "old-a": 2048 })) {
    const csr = readFileSync(join(cwd, "csr", `${name}.csr`), "utf8");
    expect(await verifyRequest(csr)).toMatchObject({ bits });
    writeFiles(cwd, { [`csr/${name}.pem`]: (await signRequest(csr, ca)).pem });
  }

  const { serverCertificates } = parse(made.stderr.slice(made.stderr.indexOf("  serverCertificates:")));
  const entryOf = (sim, section) =>
    entryFor(sim, { serverCertificates: section }, { tls: { ca: ca.pem, fingerprints: sim.fingerprints } });
  const arrays = {
    new: entryOf(sims[0], serverCertificates),
    old: entryOf(sims[1], { a: { ...serverCertificates.a } }),
  };
  writeFiles(cwd, { "access.yaml": { version: 1, arrays } });
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 0 });
  for (const sim of sims) expect(await shakeHands(sim, "a", ca.pem)).toMatchObject({ trusted: true });
  expect((await run(["doctor", "--format", "json"], { cwd })).stdout).toContain("A trusted CA vouches for it");
}, 60_000);

test("--key-size on old firmware and a controller that is down make no key there, and stop no other", async () => {
  const [recent, old] = [await useSim({ name: "new" }), await useSim({ name: "old", firmware: "11.7" })];
  const [cwd, before] = [useDocument([recent, old]), await storedRequest(old, "a")];
  await recent.faults.down("a");
  const result = await run(["certificate", "request", "--yes", "--key-size", "2048"], { cwd });
  expect(result).toMatchObject(failure(/new: No controller could be used[^]*old: --key-size needs firmware 11\.90/));
  expect(readdirSync(cwd)).toEqual(["access.yaml", "new-b.csr"]);
  expect(
    (await verifyRequest(await storedRequest(old, "a"))).publicKey.equals((await verifyRequest(before)).publicKey),
  ).toBe(true);
});

test("a controller that two entries lead to makes one key", async () => {
  const { sim, cwd, request, keysAskedFor } = await setUp();
  writeFiles(cwd, {
    "access.yaml": {
      version: 1,
      arrays: {
        one: entryFor(sim),
        two: entryFor(sim, {}, { controllers: [sim.controllers[0].replace("127.0.0.1", "localhost")] }),
      },
    },
  });
  expect(await request(...quickly("a"))).toMatchObject(failure(/two: .*controller a of one again/));
  expect(keysAskedFor()).toHaveLength(1);
});

test("a wrong password is tried on one controller only", async () => {
  const { sim, request } = await setUp({}, () => ({ auth: { username: "admin", password: "not-the-password" } }));
  expect(await request("--yes")).toMatchObject({ code: 1 });
  expect(sim.requests.filter(({ method }) => method === "POST")).toHaveLength(1);
});

test.each([
  ["yes\n", 0, 1],
  ["no\n", 1, 0],
])("on a terminal it says what a new key spoils, and asks: %j", async (answer, code, keys) => {
  const { cwd, keysAskedFor } = await setUp();
  const program = [process.execPath, "--import", "data:text/javascript,process.stdin.isTTY = true;", cliPath];
  const running = start(["certificate", "request", "--controller", "a", "--key-size", "2048"], { cwd, program });
  await running.waitFor(/spoils any earlier request[^]*Make the key\?/);
  running.child.stdin.end(answer);
  expect([(await running.done).code, keysAskedFor().length, readdirSync(cwd).length]).toEqual([code, keys, 1 + keys]);
});

test("after a lost reply it makes no second key, and writes the request for the first", async () => {
  const { sim, request, read, keysAskedFor } = await setUp();
  sim.faults.inject({ fault: "lostReply", method: "POST", path: /\/certificates$/ });
  expect(await request(...quickly("a"), "--out", "a.csr")).toMatchObject({ code: 0 });
  expect([keysAskedFor().length, read("a.csr")]).toEqual([1, await storedRequest(sim, "a")]);
});

test("if the call fails, it is not repeated anywhere, and the earlier key's request is not passed off as new", async () => {
  const { sim, cwd, request, keysAskedFor } = await setUp({}, () => ({ timeoutSeconds: 1 }));
  sim.faults.inject({ fault: 500, method: "POST", path: /\/certificates$/ });
  expect(await request(...quickly("a"))).toMatchObject(failure(/may have made it.*--existing/));
  expect([keysAskedFor().length, readdirSync(cwd)]).toEqual([1, ["access.yaml"]]);
});

test("a controller that is not listed is not replaced by the other", async () => {
  const { sim, request } = await setUp({}, ({ controllers }) => ({ controllers: [controllers[0]] }));
  expect(await request(...quickly("b"))).toMatchObject(failure(/Controller b was not found.*is controller a/));
  expect(sim.requests.filter(({ method }) => method !== "GET")).toEqual([]);
});

test("firmware without the operation is named as the cause", async () => {
  const { request, keysAskedFor } = await setUp({ firmware: "11.5" });
  expect(await request(...quickly("a"))).toMatchObject(failure(/This firmware cannot make a signing request/));
  expect(keysAskedFor()).toEqual([]);
});
