import { stringify } from "yaml";
import { entryFor, run, useDocument, useFolder } from "../helpers/command.js";
import { corp, failedLogins } from "../helpers/planning.js";
import { configure, hardenByHand } from "../helpers/review.js";
import { useSim } from "../helpers/sim.js";

const waivers =
  "waivers:\n  # Agreed with the assessor.\n  - { rule: saml, reason: Not yet., until: 2999-01-01 }\n" +
  "  - { unchecked: stale-data, reason: Known., until: 2999-01-01 }\n";

test("review needs only connections, and tries no declared password of another user", async () => {
  const sim = await useSim();
  const cwd = useDocument(sim, {
    localUsers: { admin: { password: { env: "UNSET" } }, monitor: { password: { env: "ARRAY_PASSWORD" } } },
    trustedCertificates: { root: { pem: { file: "missing.pem" } } },
    directoryServers: { corp: corp({ bind: { user: "CN=bind", password: { env: "UNSET_TOO" } } }) },
    loginBanner: { text: { file: "missing.txt" } },
  });
  const { code, stdout } = await run(["review", "--format", "json"], { cwd });
  expect(code).toBe(2);
  expect(JSON.parse(stdout)).toMatchObject({ version: 1, arrays: [{ wwn: sim.wwn, errors: [] }] });
  expect(failedLogins(sim)).toEqual([]);
});

test("every format prints the waiver, and the flags decide the exit code", async () => {
  const sim = await useSim({ oldFirmware: true });
  configure(sim, (configuration) => {
    hardenByHand(configuration);
    Object.assign(configuration, { minimumPasswordLength: 15, disableBasicAuthentication: true, symbolEnabled: false });
  });
  const cwd = useFolder({ "access.yaml": stringify({ version: 1, arrays: { lab: entryFor(sim) } }) + waivers });
  for (const [flags, code] of [
    [["--format", "html"], 0],
    [["--format", "csv"], 0],
    [["--format", "markdown", "--rules", "srg"], 2],
    [["--strict"], 1],
  ]) {
    const ran = await run(["review", ...flags], { cwd });
    expect(ran).toMatchObject({ code, stdout: expect.stringContaining("Not yet") });
    expect(ran.stderr).toMatch(code === 1 ? /--strict: .*unknown/ : /^$/);
  }
});

test("import keeps the waivers", async () => {
  const text = stringify({ version: 1, arrays: { lab: entryFor(await useSim()) } }) + waivers;
  const { code, stdout } = await run(["import"], { cwd: useFolder({ "access.yaml": text }) });
  expect([code, stdout]).toEqual([0, expect.stringContaining(waivers)]);
  expect(stdout).toContain("minimumLength: 8");
});
