import { readdirSync, readFileSync } from "node:fs";
import { createServer, connect } from "node:net";
import { join } from "node:path";
import { parse } from "yaml";
import { cliPath, root, run, start, useFolder } from "../helpers/command.js";
import { findProgram } from "../helpers/programs.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";
import { useTinyproxy } from "../helpers/tinyproxy.js";

/** Starts `init` in a real pseudo-terminal. `answer` waits for a question, and then types. */
function initInTerminal(args, env = { ARRAY_PASSWORD: undefined }) {
  const cwd = useFolder();
  const program = [
    findProgram("python3", "python3"),
    join(root, "test/helpers/terminal.py"),
    process.execPath,
    cliPath,
  ];
  const session = start(["init", ...args], { cwd, program, env: { TERM: "xterm", ...env } });
  const answer = async (question, keys) => {
    await session.waitFor(question);
    session.child.stdin.write(keys);
  };
  return { ...session, cwd, answer, text: () => readFileSync(join(cwd, "access.yaml"), "utf8") };
}

const trustQuestion = (url) => new RegExp(`Trust this certificate for ${url}\\?`);
const passwordQuestion = /Password of admin/;

test("each certificate is shown and confirmed before any request, and the password is not echoed", async () => {
  const password = "pä$$ #word' ";
  const sim = await useSim({ adminPassword: password });
  const init = initInTerminal(sim.controllers);
  for (const [index, url] of sim.controllers.entries()) {
    await init.waitFor(trustQuestion(url));
    expect(init.output.stdout).toMatch(new RegExp(`Subject +CN=Simulated[^]*${sim.fingerprints[index]}`));
    expect(sim.requests).toEqual([]);
    await init.answer(trustQuestion(url), "y\r");
  }
  // Ctrl-T is the library's key for showing what was typed.
  await init.answer(passwordQuestion, `${password}x\x7f\x14\r`);
  const { code, stdout } = await init.done;
  expect([code, stdout]).toEqual([0, expect.stringContaining("ARRAY_PASSWORD: the password of admin")]);
  expect(stdout + init.text()).not.toMatch(/pä|#word/);
  expect(parse(init.text()).arrays["sim-01"]).toMatchObject({ wwn: sim.wwn, tls: { fingerprints: sim.fingerprints } });
  expect((await run(["drift"], { cwd: init.cwd, env: { ARRAY_PASSWORD: password } })).code).toBe(0);
});

test("a bare Enter declines, and that controller gets no request although the variable is set", async () => {
  const sim = await useSim();
  const init = initInTerminal(sim.controllers, {});
  await init.answer(trustQuestion(sim.controllers[0]), "\r");
  await init.answer(trustQuestion(sim.controllers[1]), "yes\r");
  expect(await init.done).toMatchObject({ code: 1, stdout: expect.stringContaining("only controller B") });
  expect(sim.requests.filter(({ controller }) => controller === "a")).toEqual([]);
  expect(parse(init.text()).arrays["sim-01"].tls.fingerprints).toEqual([sim.fingerprints[1]]);
});

test("a certificate that changes after it was confirmed gets no password", async () => {
  const [sim, other] = await Promise.all([useSim({ simplex: true }), useSim({ simplex: true })]);
  let target = sim;
  const relay = createServer((socket) => {
    const onward = connect(Number(new URL(target.controllers[0]).port), "127.0.0.1");
    socket.on("error", () => onward.destroy()).pipe(onward);
    onward.on("error", () => socket.destroy()).pipe(socket);
  });
  await new Promise((resolve) => relay.listen(0, "127.0.0.1", resolve));
  closeAfterTest({ close: async () => void relay.close() });
  const init = initInTerminal([`127.0.0.1:${relay.address().port}`]);
  await init.answer(/Trust this/, "y\r");
  await init.waitFor(passwordQuestion);
  target = other;
  await init.answer(passwordQuestion, `${sim.adminPassword}\r`);
  expect(await init.done).toMatchObject({ code: 1, stdout: expect.stringContaining("is not trusted") });
  expect([other.requests.length, readdirSync(init.cwd)]).toEqual([0, []]);
});

test.each([
  ["Ctrl-C", "half\x03", 0],
  ["Ctrl-D", "\x04", 0],
  ["an empty password", "\r", 0],
])("%s at the password's question writes nothing", async (_name, keys, logins) => {
  const sim = await useSim();
  const init = initInTerminal([...sim.controllers, "--fingerprint", sim.fingerprints.join()]);
  await init.answer(passwordQuestion, keys);
  expect([(await init.done).code, readdirSync(init.cwd)]).toEqual([1, []]);
  expect(sim.requests.filter(({ method }) => method === "POST")).toHaveLength(logins);
});

const pinned = (...sims) => sims.flatMap((sim) => [...sim.controllers, "--fingerprint", sim.fingerprints.join()]);
const loginsTo = (sim) =>
  sim.requests.filter(({ method, path }) => method === "POST" && path.endsWith("/login")).length;

test.each([false, true])("a mistyped password is asked for again (old firmware: %s)", async (isOld) => {
  const sims = await Promise.all([useSim(), useSim({ name: "lab-02" })]);
  if (isOld) sims[0].faults.inject({ fault: 404, path: "storage-systems/1/about", times: Infinity });
  const init = initInTerminal(pinned(...sims));
  await init.answer(passwordQuestion, "mistyped\r");
  await init.answer(/Password of admin on/, `${sims[0].adminPassword}\r`);
  expect([(await init.done).code, loginsTo(sims[1])]).toEqual([0, 1]);
  expect(Object.keys(parse(init.text()).arrays)).toEqual(["sim-01", "lab-02"]);
  expect((await run(["drift"], { cwd: init.cwd })).code).toBe(0);
});

test.each([
  ["another wrong password", "wrong again\r", 2],
  ["the same password", "mistyped\r", 1],
  ["Enter", "\r", 1],
  ["Ctrl-C", "\x03", 1],
])("%s at the second question ends the run, short of a lock-out", async (_name, keys, logins) => {
  const sims = await Promise.all([useSim(), useSim({ name: "lab-02" })]);
  const init = initInTerminal(pinned(...sims));
  await init.answer(passwordQuestion, "mistyped\r");
  await init.answer(/Password of admin on sim-01/, keys);
  expect([(await init.done).code, readdirSync(init.cwd), sims.map(loginsTo)]).toEqual([1, [], [logins, 0]]);
});

test("a directory user is not asked again", async () => {
  const sim = await useSim();
  const init = initInTerminal([...pinned(sim), "--username", "jo@corp.example.com"]);
  await init.answer(/Password of jo/, "mistyped\r");
  expect([(await init.done).code, loginsTo(sim)]).toEqual([1, 1]);
});

test.each([
  ["y", "ARRAY_PASSWORD_{ARRAY}", "ARRAY_PASSWORD_SIM_01"],
  ["n", "ARRAY_PASSWORD", "ARRAY_PASSWORD"],
])("an array's own password is asked for, and %s to the offer writes %s", async (keys, written, variable) => {
  const sims = await Promise.all([useSim(), useSim({ name: "lab-02", adminPassword: "its own password" })]);
  const init = initInTerminal(pinned(...sims));
  await init.answer(passwordQuestion, `${sims[0].adminPassword}\r`);
  await init.answer(/Password of admin on lab-02/, "its own password\r");
  await init.answer(/Write ARRAY_PASSWORD_/, `${keys}\r`);
  const { code, stdout } = await init.done;
  expect([code, parse(init.text()).defaults.auth.password]).toEqual([0, { env: written }]);
  expect(stdout + init.text()).not.toContain("its own password");
  const env = {
    ARRAY_PASSWORD: undefined,
    [variable]: sims[0].adminPassword,
    ARRAY_PASSWORD_LAB_02: "its own password",
  };
  expect((await run(["drift"], { cwd: init.cwd, env })).code).toBe(0);
});

test.each([undefined, "proxy-secret"])("--proxy is used and written, but not its password (%s)", async (password) => {
  const [sim, proxy] = await Promise.all([useSim(), useTinyproxy({ password })]);
  const url = password ? proxy.url.replace("//", `//jo:${password}@`) : proxy.url;
  const cwd = useFolder({ "ca.pem": sim.ca });
  const result = await run(["init", ...sim.controllers, "--ca", "ca.pem", "--proxy", url, "--verbose"], { cwd });
  expect(result).toMatchObject({ code: 0 });
  const text = readFileSync(join(cwd, "access.yaml"), "utf8");
  expect(parse(text).defaults.proxy).toEqual(password ? { env: "ARRAY_PROXY" } : url);
  expect(text + result.stderr).not.toContain("proxy-secret");
  // For each controller its certificate and its WWN, and then the login.
  expect((await proxy.targets()).length).toBeGreaterThanOrEqual(5);
  expect((await run(["drift"], { cwd, env: { ARRAY_PROXY: url } })).code).toBe(0);
});
