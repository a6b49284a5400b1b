import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import type { Command } from "commander";
import { exportableProviders, exportServiceProvider, runLoginTest } from "../../engine/tasks.js";
import { locate } from "../../formats/io.js";
import { oneLine } from "../../report/escape.js";
import { loadArrays } from "../document.js";
import { examples, wholeNumber, withFleet, type FleetFlags } from "../options.js";
import { writeWholeFile } from "../output-file.js";
import { onEachArray } from "../session.js";
import { print, say } from "../terminal.js";

export function define(command: Command): void {
  command.addHelpText("after", examples("saml export --out metadata", "saml test --only lab-01"));

  withFleet(command.command("export"))
    .description("Write each controller's service-provider metadata, for the identity provider")
    .option("--out <FOLDER>", "where ARRAY-a.xml and ARRAY-b.xml go", ".")
    .addHelpText("after", examples("saml export --out metadata"))
    .action(runSamlExport);

  withFleet(command.command("test"))
    .description("Print the address of the browser login test, wait, and explain the result")
    .option("--wait <SECONDS>", "how long to wait for the login", wholeNumber(1), 300)
    .addHelpText("after", examples("saml test --only lab-01"))
    .action(runSamlTest);
}

async function runSamlExport(flags: FleetFlags & { out: string }): Promise<void> {
  const arrays = await loadArrays(flags);
  await mkdir(locate(flags.out), { recursive: true });
  await onEachArray(arrays, flags, async (array, { name, access }) => {
    for (const provider of await exportableProviders(array, access)) {
      // The name is encoded, so that a slash in it cannot lead out of the folder.
      const file = join(flags.out, `${encodeURIComponent(name)}-${provider.controller}.xml`);
      writeWholeFile(file, [await exportServiceProvider(array, provider)], { overwrite: true });
      print(`${oneLine(file)}\n`);
    }
  });
}

async function runSamlTest(flags: FleetFlags & { wait: number }): Promise<void> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  // A person has to log in to each array in a browser, so they are tested one at a time.
  await onEachArray(arrays, { ...flags, concurrency: 1 }, async (array, { name }, stop) => {
    const show = (url: string): void => {
      say(`${name}: open this address, and log in as someone who should get Security admin and Monitor.`);
      print(`${oneLine(url)}\n`);
    };
    await runLoginTest(array, { show, waitMs: flags.wait * 1000, stop });
    print(`${oneLine(name)}: the login test passed. That person gets Security admin and Monitor.\n`);
  });
}
