import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { oneLine } from "../report/escape.js";
import { runLoginTest } from "../resources/saml/login-test.js";
import { exportServiceProvider, exportableProviders } from "../resources/saml/service-providers.js";
import { loadArrays } from "./document.js";
import { onEachArray } from "./fleet.js";
import type { FleetFlags } from "./options.js";
import { print, say } from "./terminal.js";

export async function runSamlExport(flags: FleetFlags & { out: string }): Promise<void> {
  const arrays = await loadArrays(flags);
  await mkdir(flags.out, { recursive: true });
  await onEachArray(arrays, flags, async (array, { name, access }) => {
    for (const provider of await exportableProviders(array, access)) {
      // Encoded, so that no array's name leads out of the folder.
      const file = join(flags.out, `${encodeURIComponent(name)}-${provider.controller}.xml`);
      await writeFile(file, await exportServiceProvider(array, provider));
      print(`${oneLine(file)}\n`);
    }
  });
}

export async function runSamlTest(flags: FleetFlags & { wait: number }): Promise<void> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  // One at a time, since a person has to follow.
  await onEachArray(arrays, { ...flags, concurrency: 1 }, async (array, { name }, stop) => {
    const show = (url: string): void => {
      say(`${name}: open this address, and log in as someone who should get Security admin and Monitor.`);
      print(`${oneLine(url)}\n`);
    };
    await runLoginTest(array, { show, waitMs: flags.wait * 1000, stop });
    print(`${oneLine(name)}: the login test passed. That person gets Security admin and Monitor.\n`);
  });
}
