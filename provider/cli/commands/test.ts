import type { Command } from "commander";
import { testServers } from "../../engine/tasks.js";
import { currentIo } from "../../formats/io.js";
import { renderServerTests, type ServerTestFormat } from "../../report/server-tests.js";
import { loadArrays } from "../document.js";
import { examples, formatOption, withFleet, type FleetFlags } from "../options.js";
import { onEachArray } from "../session.js";
import { print } from "../terminal.js";

export function define(command: Command): void {
  withFleet(command)
    .addOption(formatOption(["text", "json", "markdown"]))
    .addHelpText("after", examples("test", "test --only lab-01 --format json"))
    .action(runServerTests);
}

async function runServerTests(flags: FleetFlags & { format: ServerTestFormat }): Promise<void> {
  const outcomes = await onEachArray(await loadArrays(flags, { connectionsOnly: true }), flags, testServers, "Testing");
  const tested = outcomes.map(({ name, value, error }) => ({ name, tests: value, error }));
  if (tested.some(({ tests }) => tests?.some(({ passed }) => !passed))) currentIo().exitCode = 1;
  print(renderServerTests(tested, flags.format));
}
