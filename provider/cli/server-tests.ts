import { addressOf } from "../plan/change.js";
import { json, markdown, oneLine } from "../report/escape.js";
import { testServers, type ServerTest } from "../resources/server-tests.js";
import { loadArrays } from "./document.js";
import { onEachArray } from "./fleet.js";
import type { FleetFlags } from "./options.js";
import { print } from "./terminal.js";

export async function runServerTests(flags: FleetFlags & { format: string }): Promise<void> {
  const outcomes = await onEachArray(await loadArrays(flags, { connectionsOnly: true }), flags, testServers, "Testing");
  if (outcomes.some(({ value }) => value?.some(({ passed }) => !passed))) process.exitCode = 1;

  if (flags.format === "json") {
    const arrays = outcomes.map(({ name, value = [], error }) => ({
      name,
      tests: value,
      errors: error ? [error] : [],
    }));
    return print(`${json({ version: 1, arrays }, 2)}\n`);
  }
  const [escape, heading, bullet] = flags.format === "markdown" ? [markdown, "- ", "  - "] : [oneLine, "", "  "];
  for (const { name, value } of outcomes) {
    const lines = !value ? ["could not be tested"] : value.length === 0 ? ["nothing to test"] : value.map(describe);
    print(`${heading}${escape(name)}\n${lines.map((line) => `${bullet}${escape(line)}\n`).join("")}`);
  }
}

function describe(test: ServerTest): string {
  const verdict = test.passed ? "ok" : test.step ? `failed at ${test.step}` : "failed";
  return `${addressOf(test)}: ${verdict}${test.message ? `. ${test.message}` : ""}`;
}
