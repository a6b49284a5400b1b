import { once } from "node:events";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { stringify } from "yaml";
import { startSimDirectory, startSimFleet, startSimIdentityProvider, type SimArray } from "../../sim-array/index.js";
import { CommandError } from "./errors.js";
import { onInterrupt } from "./interrupt.js";
import { print, say } from "./terminal.js";

export interface SimFlags {
  arrays: number;
  latency: number;
  write?: string;
  state?: string;
  simplex?: boolean;
  oldFirmware?: boolean;
  password: boolean;
  allowRemote?: boolean;
}

const heading = "# Simulated arrays, written by `santricity-access sim`.";

export async function runSim(flags: SimFlags): Promise<void> {
  const { write, state: stateFile, simplex, oldFirmware, allowRemote, latency: latencyMs } = flags;
  if (write !== undefined) refuseToOverwrite(write);
  const stop = onInterrupt();
  const running: { close(): Promise<void> }[] = [];
  try {
    const directory = await startSimDirectory({ stateFile });
    running.push(directory);
    const identityProvider = await startSimIdentityProvider({ stateFile });
    running.push(identityProvider);
    const adminPassword = flags.password ? undefined : "";
    const options = { stateFile, simplex, oldFirmware, allowRemote, latencyMs, adminPassword, directory };
    const fleet = await startSimFleet(flags.arrays, options);
    running.push(fleet);

    const services = [
      `Built-in directory: ${directory.url}, which the arrays also reach as ldap://directory.sim.test:389`,
      `  search base ${directory.searchBase}, bind account ${directory.bindUser}`,
      `Built-in identity provider: metadata at ${new URL("/metadata", identityProvider.url).href}`,
    ];
    if (write !== undefined) writeDocument(write, fleet.arrays, services);
    print(
      [...fleet.arrays.map(({ name, controllers }) => `${name}  ${controllers.join("  ")}`), ...services, ""].join(
        "\n",
      ),
    );
    say(`Listening${write === undefined ? "" : `, and wrote ${write}`}. Ctrl-C stops.`);
    if (!stop.aborted) await once(stop, "abort");
  } finally {
    await Promise.all(running.map((server) => server.close()));
  }
}

function refuseToOverwrite(file: string): void {
  const text = existsSync(file) ? readFileSync(file, "utf8") : "";
  // Someone may have added sections to the file that an earlier run wrote.
  if (text === "" || (text.startsWith(heading) && !/^\s*(access|profiles):/m.test(text))) return;
  throw new CommandError(
    `--write would overwrite ${file}, which holds more than \`sim\` wrote. Choose another file, or remove it.`,
  );
}

/** Renamed into place, since scripts wait for the file to appear. */
function writeDocument(file: string, sims: SimArray[], notes: string[]): void {
  const arrays = sims.map(({ name, controllers, adminPassword, ca }) => {
    return [name, { controllers, auth: { username: "admin", password: adminPassword }, tls: { ca } }] as const;
  });
  const text = [
    heading,
    ...notes.map((note) => `# ${note}`),
    stringify({ version: 1, arrays: Object.fromEntries(arrays) }),
  ];
  const draft = `${file}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, text.join("\n"), { mode: 0o600 });
    renameSync(draft, file);
  } catch (error) {
    throw new CommandError(
      `--write cannot write ${file} (${(error as NodeJS.ErrnoException).code}). Check its folder.`,
    );
  }
}
