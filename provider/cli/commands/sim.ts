import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, renameSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { Option, type Command } from "commander";
import { stringify } from "yaml";
import {
  startSimDirectory,
  startSimFleet,
  startSimIdentityProvider,
  type SimArray,
  type SimDirectory,
  type SimFirmware,
  type SimIdentityProvider,
} from "../../../sim-array/index.js";
import { locate } from "../../formats/io.js";
import { CommandError } from "../errors.js";
import { onInterrupt, print, say } from "../terminal.js";
import { examples, wholeNumber } from "../options.js";
import { writeWholeFile } from "../output-file.js";

interface SimFlags {
  arrays: number;
  latency: number;
  write?: string;
  state?: string;
  simplex?: boolean;
  firmware?: SimFirmware;
  oldFirmware?: boolean;
  password: boolean;
  allowRemote?: boolean;
}

export function define(command: Command): void {
  command
    .option("--arrays <N>", "how many", wholeNumber(1), 1)
    .option("--latency <MS>", "the delay before each reply", wholeNumber(0), 0)
    .option("--write <FILE>", "once listening, write a document for them")
    .option("--state <FILE>", "keep their configuration, certificates and ports over a restart")
    .option("--simplex", "one controller each")
    .addOption(
      new Option("--firmware <RELEASE>", "the release of SANtricity to play; 12.0 if left out")
        .choices(["11.5", "11.7", "11.9", "12.0"])
        .conflicts("oldFirmware"),
    )
    .option("--old-firmware", "without access tokens and lockout settings")
    .option("--no-password", "new arrays, whose admin has no password")
    .option("--allow-remote", "let them connect to directory and syslog servers beyond loopback")
    .addHelpText(
      "after",
      examples("sim --write sim.yaml", "sim --arrays 20 --latency 50 --write sim.yaml --state sim.json"),
    )
    .action(runSim);
}

async function runSim(flags: SimFlags): Promise<void> {
  const { write, state, simplex, firmware, oldFirmware, allowRemote, latency: latencyMs } = flags;
  const stateFile = state && locate(state);
  if (write !== undefined && stateFile !== undefined && resolve(locate(write)) === resolve(stateFile))
    throw new CommandError(`--write and --state both name ${write}. Give each a file of its own.`);
  if (write !== undefined) refuseToOverwrite(write);
  const stop = onInterrupt();
  const running: { close(): Promise<void> }[] = [];
  try {
    const directory = await startSimDirectory({ stateFile });
    running.push(directory);
    const identityProvider = await startSimIdentityProvider({ stateFile });
    running.push(identityProvider);
    const adminPassword = flags.password ? undefined : "";
    const options = { stateFile, simplex, firmware, oldFirmware, allowRemote, latencyMs, adminPassword, directory };
    const fleet = await startSimFleet(flags.arrays, options);
    running.push(fleet);

    const notes = describeServices(directory, identityProvider);
    if (write !== undefined) writeDocument(write, fleet.arrays, notes);
    const addresses = fleet.arrays.map(({ name, controllers }) => `${name}  ${controllers.join("  ")}`);
    print([...addresses, "", ...notes, "", "The directory's CA, to trust for ldaps:", directory.ca].join("\n"));
    say(`Listening${write === undefined ? "" : `, and wrote ${write}`}. Ctrl-C stops.`);
    if (!stop.aborted) await once(stop, "abort");
  } finally {
    await Promise.all(running.map((server) => server.close()));
  }
}

function describeServices(directory: SimDirectory, identityProvider: SimIdentityProvider): string[] {
  return [
    "Built-in directory: ldap://directory.sim.test:389 or ldaps://directory.sim.test:636, for the arrays",
    `  for other programs: ${directory.url} or ${directory.secureUrl}`,
    `  search base ${directory.searchBase}, bind account ${directory.bindUser}`,
    `Built-in identity provider: metadata at ${identityProvider.metadataUrl}`,
    "  once SAML is enabled, open a controller's address in a browser to log in and make a token",
    "Built-in people: jo, sam, kim and lee",
    "  their groups and passwords, and the bind password: docs/simulator.md, The built-in directory and IdP",
  ];
}

/** The checksum tells a file that an earlier run wrote from one that someone has edited since. */
function withHeading(body: string): string {
  const checksum = createHash("sha256").update(body).digest("hex").slice(0, 12);
  return `# Simulated arrays, written by \`santricity-access sim\` (${checksum}).\n${body}`;
}

function refuseToOverwrite(file: string): void {
  if (!existsSync(locate(file))) return;
  if (!statSync(locate(file)).isFile())
    throw new CommandError(`--write needs a file, and ${file} is none. Name a file.`);
  const text = readFileSync(locate(file), "utf8");
  if (text === "" || text === withHeading(text.slice(text.indexOf("\n") + 1))) return;
  throw new CommandError(
    `--write would overwrite ${file}, which is not as \`sim\` wrote it. Choose another file, or remove it. With --state, a restart needs no --write.`,
  );
}

/** Scripts wait for the file to appear, so it is written under another name and renamed once it is whole. */
function writeDocument(file: string, sims: SimArray[], notes: string[]): void {
  const arrays = sims.map(({ name, controllers, adminPassword, ca }) => {
    return [name, { controllers, auth: { username: "admin", password: adminPassword }, tls: { ca } }] as const;
  });
  const lines = [...notes.map((note) => `# ${note}`), stringify({ version: 1, arrays: Object.fromEntries(arrays) })];
  const draft = `${file}.${process.pid}.tmp`;
  writeWholeFile(draft, [withHeading(lines.join("\n"))], { flag: "--write", overwrite: true, isPrivate: true });
  try {
    renameSync(locate(draft), locate(file));
  } catch (error) {
    throw new CommandError(
      `--write cannot write ${file} (${(error as NodeJS.ErrnoException).code}). Check its folder.`,
    );
  }
}
