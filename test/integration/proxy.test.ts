import { createServer as createPlainServer } from "node:http";
import { createServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { concealed } from "../../provider/pulumi/model/state.js";
import { asSecret } from "../../provider/pulumi/model/wire-values.js";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { entryFor, run, useDocument, useFolder } from "../helpers/command.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import { freePorts } from "../helpers/ports.js";
import { closeAfterTest, useSim, useSimFleet } from "../helpers/sim.js";
import { useTinyproxy } from "../helpers/tinyproxy.js";

const access = { sessions: { idleMinutes: 15 } };
const fromVariable = { proxy: { env: "PROXY" } };
const idleMinutesOf = (sim) => sim.snapshot().sessionInactivePeriod / 60;

test("apply goes through the proxy, to both controllers", async () => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy()]);
  const result = await run(["apply", "--yes"], { cwd: useDocument(sim, access, { proxy: proxy.url }) });
  expect([result.code, result.stderr, idleMinutesOf(sim)]).toEqual([0, expect.not.stringMatching(/warn/), 15]);
  expect(new Set(await proxy.targets())).toEqual(new Set(sim.controllers.map((url) => new URL(url).host)));
});

test("a proxy in defaults serves every array but one that says none", async () => {
  const [{ arrays }, proxy] = await Promise.all([useSimFleet(2), useTinyproxy()]);
  const [near, far] = arrays;
  const document = {
    version: 1,
    defaults: { proxy: proxy.url.replace("http://", "") },
    arrays: { near: entryFor(near, access, { proxy: "none" }), far: entryFor(far, access) },
  };
  expect((await run(["apply", "--yes"], { cwd: useFolder({ "access.yaml": document }) })).code).toBe(0);
  expect(new Set(await proxy.targets())).toEqual(new Set(far.controllers.map((url) => new URL(url).host)));
});

test("the controller's certificate is still checked, and an untrusted one gets no request", async () => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy()]);
  const cwd = useDocument(sim, access, { proxy: proxy.url, tls: { ca: (await makeCa()).pem } });
  const { code, stdout, stderr } = await run(["plan"], { cwd });
  expect([code, sim.requests]).toEqual([1, []]);
  for (const fingerprint of sim.fingerprints) expect(stdout + stderr).toContain(fingerprint);
});

test("a proxy's password works, and is in no output", async () => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy({ password: "s3cret.word" })]);
  const env = { PROXY: proxy.url.replace("//", "//jo:s3cret%2Eword@") };
  const result = await run(["apply", "--yes", "--verbose"], { cwd: useDocument(sim, access, fromVariable), env });
  expect([result.code, idleMinutesOf(sim)]).toEqual([0, 15]);
  expect(result.stdout + result.stderr).not.toContain("s3cret");
});

test("a wrong proxy password is tried once for a whole fleet", async () => {
  const [{ arrays }, proxy] = await Promise.all([useSimFleet(6), useTinyproxy({ password: "right" })]);
  const env = { PROXY: proxy.url.replace("//", "//jo:mistyped@") };
  const { code, stdout, stderr } = await run(["plan"], { cwd: useDocument(arrays, access, fromVariable), env });
  expect([code, (await proxy.targets()).length]).toEqual([1, 1]);
  expect(stdout + stderr).toContain("The proxy refused its user and password");
  expect(stdout + stderr).not.toContain("mistyped");
});

test.each([
  ["wants a password", { password: "right" }, "wants a user and a password"],
  ["allows only port 443", { onlyPort: 443 }, "the proxy forbids it (403"],
])("a proxy that %s is named as the cause, and is not bypassed", async (_name, options, cause) => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy(options)]);
  const { code, stdout, stderr } = await run(["plan"], { cwd: useDocument(sim, access, { proxy: proxy.url }) });
  expect([code, stdout + stderr, sim.requests]).toEqual([1, expect.stringContaining(cause), []]);
});

test("a proxy that is down is named as the cause, and is not bypassed", async () => {
  const [sim, [port]] = await Promise.all([useSim(), freePorts(1)]);
  const cwd = useDocument(sim, access, { proxy: `http://127.0.0.1:${port}` });
  const { code, stdout, stderr } = await run(["plan"], { cwd });
  expect([code, stdout + stderr, sim.requests]).toEqual([1, expect.stringContaining("connect to its proxy"), []]);
});

async function useAnsweringProxy() {
  const server = createPlainServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  closeAfterTest({ close: async () => void server.close() });
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

test.each([
  ["waits", useTinyproxy],
  ["answers", useAnsweringProxy],
])("https:// for a plain proxy that %s is named as the cause", async (_name, useProxy) => {
  const [sim, proxy] = await Promise.all([useSim(), useProxy()]);
  const cwd = useDocument(sim, access, { proxy: proxy.url.replace("http:", "https:") });
  const { code, stdout, stderr } = await run(["plan"], { cwd });
  expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("with http:// instead of https://")]);
});

test.each([
  [["Negotiate", 'NTLM realm="a, Basic"'], "offers only NTLM and Negotiate"],
  [["NTLM", 'basic realm="corp"'], "refused its user and password"],
])("a Windows account reaches the proxy whole, and the challenges %j are explained", async (challenges, cause) => {
  const sim = await useSim();
  const logins = [];
  const { server, url } = await useAnsweringProxy();
  server.on("connect", ({ headers }, client) => {
    logins.push(atob(headers["proxy-authorization"].split(" ")[1]));
    const lines = challenges.map((each) => `Proxy-Authenticate: ${each}\r\n`);
    client.on("error", () => client.destroy()).end(`HTTP/1.1 407 No\r\n${lines.join("")}\r\n`);
  });
  const env = { PROXY: url.replace("//", "//CORP\\jo:a\\b@") };
  const { code, stdout, stderr } = await run(["plan"], { cwd: useDocument(sim, access, fromVariable), env });
  expect([code, stdout + stderr, logins]).toEqual([1, expect.stringContaining(cause), ["CORP\\jo:a\\b"]]);
});

test("with controller A down, the proxy leads to B", async () => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy()]);
  sim.faults.down("a");
  const result = await run(["apply", "--yes"], { cwd: useDocument(sim, access, { proxy: proxy.url }) });
  expect([result.code, idleMinutesOf(sim)]).toEqual([0, 15]);
});

test("an HTTPS proxy is used only if its own certificate is trusted", async () => {
  const [sim, ca] = await Promise.all([useSim(), makeCa()]);
  const { pem, key } = await makeServerCertificate({ issuer: ca, hosts: ["localhost"] });
  const server = createServer({ cert: pem, key }).on("connect", ({ url }, client) => {
    const controller = connect(Number(url.split(":")[1]), "127.0.0.1", () => client.write("HTTP/1.1 200 OK\r\n\r\n"));
    for (const socket of [client, controller]) socket.on("error", () => socket.destroy());
    client.pipe(controller).pipe(client);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  closeAfterTest({ close: async () => void server.close() });
  const cwd = useDocument(sim, access, { proxy: `https://localhost:${server.address().port}` });

  expect([(await run(["plan"], { cwd })).code, sim.requests]).toEqual([1, []]);
  const env = { NODE_EXTRA_CA_CERTS: join(useFolder({ "ca.pem": ca.pem }), "ca.pem") };
  expect((await run(["plan"], { cwd, env })).code).toBe(0);
});

test("HTTPS_PROXY alone is not used, and is mentioned when an array cannot be reached", async () => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy()]);
  const options = { cwd: useDocument(sim, access), env: { HTTPS_PROXY: proxy.url.replace("//", "//jo:s3cret@") } };
  expect((await run(["plan"], options)).code).toBe(0);
  for (const controller of ["a", "b"]) sim.faults.down(controller);
  const { stdout, stderr } = await run(["plan"], options);
  expect(stdout + stderr).toContain("proxy: { env: HTTPS_PROXY }");
  expect([(stdout + stderr).includes("s3cret"), await proxy.targets()]).toEqual([false, []]);
});

test("import keeps a proxy's address, and takes a password in it out of the document", async () => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy()]);
  const imported = async (url) => (await run(["import"], { cwd: useDocument(sim, {}, { proxy: url }) })).stdout;
  expect(await imported(proxy.url)).toContain(`proxy: ${proxy.url}`);
  const withPassword = await imported(proxy.url.replace("//", "//jo:s3cret@"));
  expect([withPassword.includes("s3cret"), withPassword]).toEqual([false, expect.stringMatching(/proxy: \{ env:/)]);
});

test("a Pulumi resource goes through the proxy, and its state has the proxy's URL only as a secret", async () => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy({ password: "s3cret" })]);
  const inputs = inputsFor(sim, "Sessions", access.sessions);
  inputs.array.proxy = proxy.url.replace("//", "//jo:s3cret@");
  const { inputs: checked } = await command().check(inputs);
  const { outputs } = await command().write(checked);
  expect([idleMinutesOf(sim), (await proxy.targets()).length > 0]).toEqual([15, true]);
  expect(concealed(outputs).array.proxy).toEqual(asSecret(inputs.array.proxy));
});
