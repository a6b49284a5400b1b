// Three simulated arrays that are worth reviewing, for the README's screenshot and for the browser test of the review.
import { execFile } from "node:child_process";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import {
  startSimArray,
  startSimDirectory,
  startSimIdentityProvider,
  type SimArray,
  type SimDirectory,
} from "../sim-array/index.js";

const command = fileURLToPath(new URL("../dist/js/cli.js", import.meta.url));
const securityAdmin = ["security.admin", "storage.monitor"];

/** Gives the HTML review of a hardened array, one with SAML enabled, and a neglected one. It runs the built command. */
export async function reviewExampleFleet(...flags: string[]): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "santricity-review-"));
  const [directory, identityProvider] = await Promise.all([startSimDirectory(), startSimIdentityProvider()]);
  const start = (name: string): Promise<SimArray> => startSimArray({ name, directory, reloadMs: 50 });
  const sims = await Promise.all([start("prod-01"), start("prod-02"), start("lab-01")]);
  const [hardened, withSaml, neglected] = sims;
  try {
    const saml = {
      identityProvider: { metadata: identityProvider.metadata },
      serviceProviders: { a: "prod-02-a.example.com", b: "prod-02-b.example.com" },
      roleMappings: [{ attribute: "memberOf", value: "array-security", roles: securityAdmin }],
      enabled: false,
    };
    const until = new Date(Date.now() + 90 * 86_400_000).toISOString().slice(0, 10);
    const waivers = [
      { rule: "saml", arrays: ["prod-01"], reason: "Single sign-on is planned for next quarter.", until },
    ];
    const arrays = {
      "prod-01": entryOf(hardened, hardenedAccess(directory)),
      "prod-02": entryOf(withSaml, { ...hardenedAccess(directory), saml }),
      "lab-01": entryOf(neglected, {}),
    };
    const writeDocument = (): Promise<void> =>
      writeFile(
        join(folder, "access.yaml"),
        stringify({ version: 1, arrays, waivers }, { aliasDuplicateObjects: false }),
      );
    await writeDocument();
    await run(folder, ["apply", "--yes"]);
    [hardened, withSaml].forEach(hardenByHand);
    const configuration = withSaml.snapshot();
    withSaml.restore({ ...configuration, saml: { ...configuration.saml, enabled: true } });
    arrays["prod-02"].auth = { token: await withSaml.saml.token("jo") };
    await writeDocument();
    return await run(folder, ["review", "--format", "html", ...flags]);
  } finally {
    await Promise.all([...sims, directory, identityProvider].map((server) => server.close()));
    await rm(folder, { recursive: true });
  }
}

function entryOf(sim: SimArray, access: object): Record<"controllers" | "auth" | "tls" | "access", object> {
  const auth = { username: "admin", password: sim.adminPassword };
  return { controllers: sim.controllers, auth, tls: { ca: sim.ca }, access };
}

function hardenedAccess(directory: SimDirectory): object {
  const group = (name: string): string => `CN=${name},OU=Groups,${directory.searchBase}`;
  const corp = {
    url: directory.secureUrl,
    domains: ["corp.example.com"],
    bind: { user: directory.bindUser, password: directory.bindPassword },
    searchBase: directory.searchBase,
    roleMappings: [
      { group: group("Security Admins"), roles: securityAdmin },
      { group: group("Storage Admins (EU)"), roles: ["storage.admin", "storage.monitor"] },
    ],
  };
  return {
    passwordPolicy: { minimumLength: 15 },
    localUsers: Object.fromEntries(
      ["security", "storage", "support", "monitor"].map((user) => [user, { password: `a long password for ${user}` }]),
    ),
    trustedCertificates: { "corp-root": { pem: directory.ca } },
    directoryServers: { corp },
    lockout: { mode: "ip", maxAttempts: 3, minutes: 15 },
    sessions: { idleMinutes: 15 },
    loginBanner: { text: "Authorized use only." },
    accessTokens: { maxDays: 30 },
    basicAuthentication: { enabled: false },
  };
}

/** Sets what the tool does not write. */
function hardenByHand(sim: SimArray): void {
  const configuration = sim.snapshot();
  for (const controller of Object.values(configuration.network)) {
    controller.ntp = { source: "static", servers: ["192.0.2.123"] };
  }
  configuration.serverSettings.allowedManagementClients = [{ startIP: "127.0.0.1", endIP: "127.0.0.1" }];
  sim.restore(configuration);
}

function run(cwd: string, args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(process.execPath, [command, ...args], { cwd }, (error, stdout, stderr) => {
      // Exit code 2 says that a rule failed, as some do here.
      if (error && error.code !== 2) reject(new Error(`${args.join(" ")} failed:\n${stderr}${stdout.slice(0, 2000)}`));
      else resolve(stdout);
    });
  });
}
