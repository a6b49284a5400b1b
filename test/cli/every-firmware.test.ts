import { readFileSync } from "node:fs";
import { join } from "node:path";
import { entryFor, run, start, startInProcess, useDocument, useFolder, writeFiles } from "../helpers/command.js";
import { corp, everything, meddle, system } from "../helpers/planning.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

/* The table in docs/firmware.md, tried with the command. */

const firmwares = [
  {
    name: "11.5 with the old paths",
    firmware: "11.5",
    lacks: ["accessTokens", "certificateRevocation", "lockout", "ssh"],
  },
  { name: "11.5 with the new paths", firmware: "11.5", paths: "new", lacks: ["accessTokens", "lockout", "ssh"] },
  { name: "11.7", firmware: "11.7", lacks: ["lockout"] },
  { name: "11.9", firmware: "11.9", lacks: [] },
  { name: "12.0", firmware: "12.0", lacks: [] },
];

/** Played in this order on one array. A command that `needs` a section fails by name where the firmware lacks it. */
const commands = [
  { args: "validate", shows: /valid/ },
  { args: "plan --impact", shows: /jo@corp\.example\.com/ },
  { args: "apply --yes", shows: /directoryServers\.corp/ },
  { args: "drift", shows: /sim-01 +in sync/ },
  { args: "drift", code: 2, shows: /sessions .*written by admin/, before: changeIdleTime },
  { args: "who --live", shows: /jo@corp\.example\.com .*Security admin.* yes/ },
  { args: "test", shows: /corp: ok/ },
  { args: "doctor", shows: /sim-01/ },
  { args: "import", shows: /idleMinutes: 40/ },
  { args: "init --ca ca.pem --out new.yaml", addresses: true, file: "new.yaml", shows: /idleMinutes: 40/ },
  { args: "audit list --text addDomain", shows: /POST .*ldap\/addDomain/ },
  { args: "audit export --out all.csv", file: "all.csv", shows: /ldap\/addDomain/ },
  { args: "audit prune --oldest 2 --out old.jsonl --yes", file: "old.jsonl", shows: /^\{.*\n\{.*\n$/ },
  { args: "saml export --out metadata", file: "metadata/sim-01-a.xml", shows: /EntityDescriptor/ },
  { args: "saml test", during: signIn, shows: /passed/ },
  { args: "token create --out token", needs: "accessTokens", file: "token", shows: /^\S+\n\S+\n$/ },
  { args: "token revoke --yes", needs: "accessTokens", shows: /all tokens are revoked/ },
];

function changeIdleTime(sim) {
  return meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 2400 });
}

async function signIn(sim, command) {
  const [address] = await command.waitFor(/^http:\S+(?=\n)/m);
  await sim.saml.signIn(address, "jo");
}

async function useArray({ firmware, paths: pathsOfFirmware115 }) {
  const [directory, idp] = await Promise.all([useSimDirectory(), useSimIdentityProvider()]);
  const sim = await useSim({ firmware, assumptions: { pathsOfFirmware115 }, reloadMs: 50 });
  sim.auditLog.fill(3);
  const all = everything(directory, idp);
  const access = {
    ...all,
    localUsers: { monitor: all.localUsers.monitor },
    directoryServers: { corp: corp({ url: directory.secureUrl }) },
    saml: { ...all.saml, serviceProviders: { a: "127.0.0.1", b: "127.0.0.1" } },
    syslogTargets: [{ address: "127.0.0.1", port: Number(new URL(directory.url).port), protocol: "udp" }],
  };
  return { sim, access };
}

describe.each(firmwares)("on $name", (release) => {
  const { lacks } = release;

  test("every command does its work, or says that the firmware cannot", async () => {
    const { sim, access } = await useArray(release);
    const supported = Object.fromEntries(Object.entries(access).filter(([section]) => !lacks.includes(section)));
    const cwd = useFolder({ "ca.pem": sim.ca });
    writeFiles(cwd, { "access.yaml": { version: 1, arrays: { [sim.name]: entryFor(sim, supported) } } });

    for (const { args, code = 0, shows, file, needs, addresses, before, during } of commands) {
      await before?.(sim);
      const command = startInProcess([...args.split(" "), ...(addresses ? sim.controllers : [])], { cwd });
      await during?.(sim, command);
      const result = { args, ...(await command.done) };
      const isLacking = lacks.includes(needs);
      expect(result).toEqual({ ...result, code: isLacking ? 1 : code });
      const output = () => (file ? readFileSync(join(cwd, file), "utf8") : result.stdout + result.stderr);
      expect(isLacking ? result.stderr : output()).toMatch(isLacking ? "firmware may be too old" : shows);
    }
  }, 120_000);

  test("a section that it lacks fails by name, and the others are applied", async () => {
    const { sim, access } = await useArray(release);
    const { code, stdout } = await run(["apply", "--yes", "--format", "json"], { cwd: useDocument(sim, access) });
    const [{ errors, changes }] = JSON.parse(stdout).arrays;
    expect(errors.map(({ resource }) => resource).sort()).toEqual(lacks);
    expect([code, changes.filter(({ applied }) => !applied)]).toEqual([lacks.length > 0 ? 1 : 0, []]);
    expect(sim.snapshot().loginBanner).toContain("Authorized");
  });
});

describe("sim --firmware", () => {
  test("starts arrays of that release", async () => {
    const cwd = useFolder();
    await start(["sim", "--firmware", "11.7", "--write", "access.yaml"], { cwd }).waitFor(/Listening/);
    expect((await run(["import"], { cwd })).stderr).toContain("firmware does not have it: lockout.");
  });

  test.each([
    ["--firmware 11.6", /11\.5, 11\.7, 11\.9, 12\.0/],
    ["--firmware 11.5 --old-firmware", /cannot be used with/],
  ])("refuses %s", async (flags, message) => {
    expect(await run(["sim", ...flags.split(" ")])).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });

  test.each([
    [{ firmware: 11.5 }, 'Use one of: "11.5"'],
    [{ firmware: "11.5", oldFirmware: true }, "only one"],
  ])("the option refuses %j", async (options, message) => {
    await expect(useSim(options)).rejects.toThrow(message);
  });
});
