// Pipelines parse the JSON reports, and hand digests from one job to the next, also across an upgrade. The files in
// `reports` are what the release itself printed for these commands, less the ports and the times.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { entryFor, root, run, useFolder } from "../helpers/command.js";
import { corp, everything, group } from "../helpers/planning.js";
import { useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";

const stored = (name) => readFileSync(join(root, "test/fixtures/releases/0.2.0", name), "utf8");

/** In this order, on the same arrays. */
const commands = [
  ["drift", 2],
  ["plan", 0],
  ["apply --yes --canary", 0],
  ["who --live --attribute memberOf=array-security", 0],
  ["test", 0],
];

function withoutPortsAndTimes(text) {
  return text.replace(/127\.0\.0\.1:\d+/g, "127.0.0.1:PORT").replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, "TIME");
}

test("the JSON reports and their digests are those of release 0.2.0", async () => {
  const stateFile = join(useFolder({ "state.json": stored("sim-state.json") }), "state.json");
  const directory = await useSimDirectory({ stateFile });
  const identityProvider = await useSimIdentityProvider({ stateFile });
  const [withPasswords, withSaml] = (await useSimFleet(2, { stateFile, directory })).arrays;
  const { passwordPolicy, localUsers, auditLog, lockout, sessions, loginBanner } = everything(
    directory,
    identityProvider,
  );
  const settings = { auditLog, lockout, sessions, loginBanner, syslogTargets: [] };
  const roleMappings = [{ group: group("Security Admins"), roles: ["security.admin", "storage.monitor"] }];
  const people = {
    passwordPolicy,
    localUsers,
    trustedCertificates: { "corp-root": { pem: directory.ca } },
    directoryServers: { corp: corp({ url: "ldaps://directory.sim.test:636", roleMappings }) },
  };
  const arrays = {
    [withPasswords.name]: entryFor(withPasswords, { ...people, ...settings }),
    [withSaml.name]: entryFor(withSaml, settings, { auth: { token: stored("sim-token.txt").trim() } }),
  };
  const cwd = useFolder({ "access.yaml": { version: 1, arrays } });

  for (const [command, code] of commands) {
    const args = command.split(" ");
    const ran = await run([...args, "--format", "json"], { cwd });
    // A later release may add fields.
    expect(JSON.parse(withoutPortsAndTimes(ran.stdout))).toMatchObject(JSON.parse(stored(`reports/${args[0]}.json`)));
    expect(ran.code).toBe(code);
  }
});
