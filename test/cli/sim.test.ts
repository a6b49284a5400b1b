import { appendFileSync, existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { run, start, useFolder, writeFiles } from "../helpers/command.js";
import { acceptsConnections } from "../helpers/ports.js";

async function startSim(cwd, ...flags) {
  const sim = start(["sim", "--write", "sim.yaml", ...flags], { cwd });
  await sim.waitFor(/^(?=[^]*END CERTIFICATE)(?=[^]*Listening)/);
  const { arrays } = parse(readFileSync(join(cwd, "sim.yaml"), "utf8"));
  function stop(signal = "SIGINT") {
    sim.child.kill(signal);
    return sim.done;
  }
  /** Writes access.yaml, with these sections for the first array. */
  const declare = (access) =>
    writeFiles(cwd, { "access.yaml": { version: 1, arrays: { lab: { ...arrays["sim-01"], access } } } });
  return { output: sim.output, arrays, stop, declare };
}

test.each([
  ["three pairs", ["--arrays", "3"], [2, 2, 2]],
  ["a new simplex array", ["--simplex", "--no-password"], [1]],
])("--write gives a private document that works as it is for %s", async (_, flags, controllerCounts) => {
  const cwd = useFolder();
  const { arrays } = await startSim(cwd, ...flags);
  expect(Object.values(arrays).map(({ controllers }) => controllers.length)).toEqual(controllerCounts);
  expect(statSync(join(cwd, "sim.yaml")).mode & 0o777).toBe(0o600);
  // Unlike a plan of no sections, `test` has to log in.
  const { code, stdout } = await run(["test", "-f", "sim.yaml"], { cwd });
  expect([code, stdout.match(/nothing to test/g)?.length]).toEqual([0, controllerCounts.length]);
});

test("what it prints is enough to use the built-in directory over ldaps, and the built-in IdP", async () => {
  const cwd = useFolder();
  const { output, declare } = await startSim(cwd);
  const printed = (pattern) => pattern.exec(output.stdout)[1];
  const corp = {
    url: printed(/(ldaps:\/\/directory\S+),/),
    domains: ["corp.example.com"],
    searchBase: printed(/search base (\S+),/),
    bind: { user: printed(/bind account (\S+)/), password: "sim-bind-password" },
  };
  declare({
    trustedCertificates: { corp: { pem: printed(/(-----BEGIN[^]+END CERTIFICATE-----)/) } },
    directoryServers: { corp },
    saml: { identityProvider: { metadata: await (await fetch(printed(/metadata at (\S+)/))).text() } },
  });
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 0 });
  expect(output.stdout).toMatch(/jo, sam, kim and lee\n.*bind password: docs\/simulator.md/);
  expect(output.stdout + output.stderr).not.toMatch(/sim-(admin|bind)-password/);
});

test.each(["SIGINT", "SIGTERM"])("%s ends it with exit code 0, and closes its ports", async (signal) => {
  const { arrays, stop } = await startSim(useFolder());
  const { port } = new URL(arrays["sim-01"].controllers[0]);
  expect(await acceptsConnections("127.0.0.1", Number(port))).toBe(true);
  expect(await stop(signal)).toMatchObject({ code: 0 });
  expect(await acceptsConnections("127.0.0.1", Number(port))).toBe(false);
});

test("--state keeps what was applied even when the simulator is killed", async () => {
  const cwd = useFolder();
  const access = { passwordPolicy: { minimumLength: 12 }, loginBanner: { text: "Keep out." } };
  const first = await startSim(cwd, "--state", "state.json");
  first.declare(access);
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 0, stdout: expect.stringContaining("→ 12") });
  await first.stop("SIGKILL");

  const second = await startSim(cwd, "--state", "state.json");
  second.declare(access);
  expect(second.arrays["sim-01"].tls).toEqual(first.arrays["sim-01"].tls);
  expect(await run(["drift"], { cwd })).toMatchObject({ code: 0 });
});

test("--write refuses a file that it did not write, or that was edited since", async () => {
  const cwd = useFolder({ "mine.yaml": "version: 1\n" });
  await (await startSim(cwd)).stop();
  appendFileSync(join(cwd, "sim.yaml"), "    timeoutSeconds: 5\n");
  for (const file of ["mine.yaml", "sim.yaml"]) {
    const before = readFileSync(join(cwd, file), "utf8");
    const result = await run(["sim", "--write", file], { cwd });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(`would overwrite ${file}`) });
    expect(readFileSync(join(cwd, file), "utf8")).toBe(before);
  }
});

test.each([
  [["--write", "."], /--write needs a file/],
  [["--write", "missing/sim.yaml"], /cannot write missing\/sim.yaml/],
  [["--write", "sim.yaml", "--state", "./sim.yaml"], /both name sim.yaml/],
  [["--write", "sim.yaml", "--state", "notes.txt"], /notes.txt is not a simulator state file/],
])("%j ends with an error, and writes nothing", async (flags, message) => {
  const cwd = useFolder({ "notes.txt": "mine" });
  expect(await run(["sim", ...flags], { cwd })).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect([readFileSync(join(cwd, "notes.txt"), "utf8"), existsSync(join(cwd, "sim.yaml"))]).toEqual(["mine", false]);
});
