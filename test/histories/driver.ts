import { AsyncLocalStorage } from "node:async_hooks";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import * as apply from "../../provider/cli/commands/apply.js";
import * as drift from "../../provider/cli/commands/drift.js";
import * as plan from "../../provider/cli/commands/plan.js";
import * as who from "../../provider/cli/commands/who.js";
import { run } from "../helpers/command.js";

/* The only file of the judge that touches the tool. It gives it a command line, and reads the JSON that it prints. */

const printed = new AsyncLocalStorage();

/** Several commands run in this process at a time, so each one's output is kept apart. Gives a function that ends this. */
export function captureOutput() {
  const undo = ["stdout", "stderr"].map((name) => {
    const { write } = process[name];
    process[name].write = (text, ...rest) => {
      const output = printed.getStore();
      if (!output) return write.call(process[name], text, ...rest);
      output[name] += text;
      rest.find((argument) => typeof argument === "function")?.();
      return true;
    };
    return () => (process[name].write = write);
  });
  // Each command listens for Ctrl-C until its process ends, and sets an exit code.
  const limit = process.getMaxListeners();
  process.setMaxListeners(0);
  return () => {
    undo.forEach((restore) => restore());
    process.setMaxListeners(limit);
    process.exitCode = undefined;
  };
}

/**
 * Runs a command on a document, and gives its JSON as `report`, if it printed any. Node reads further CAs of the
 * machine only when it starts, so with `workstationCa` the built command is run instead.
 */
export async function runCommand(folder, document, args, { workstationCa = undefined } = {}) {
  const file = join(folder, "access.yaml");
  writeFileSync(file, JSON.stringify(document));
  const line = [...args, "--file", file, "--format", "json"];
  const { stdout, stderr } = await (workstationCa ? runBuilt(folder, line, workstationCa) : runHere(line));
  return { report: stdout === "" ? undefined : JSON.parse(stdout), stderr };
}

function runBuilt(folder, line, ca) {
  const file = join(folder, "workstation-ca.pem");
  writeFileSync(file, ca);
  return run(line, { env: { NODE_EXTRA_CA_CERTS: file } });
}

async function runHere(line) {
  const program = new Command().exitOverride();
  for (const [name, { define }] of Object.entries({ plan, apply, drift, who })) define(program.command(name));
  const output = { stdout: "", stderr: "" };
  await printed.run(output, () =>
    program.parseAsync(line, { from: "user" }).catch((error) => (output.stderr += error.stack)),
  );
  return output;
}
