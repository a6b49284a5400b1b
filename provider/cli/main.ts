#!/usr/bin/env node
import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { addApply } from "./commands/apply.js";
import { addAudit } from "./commands/audit.js";
import { addDoctor } from "./commands/doctor.js";
import { addDrift } from "./commands/drift.js";
import { addImport } from "./commands/import.js";
import { addInit } from "./commands/init.js";
import { addPlan } from "./commands/plan.js";
import { addSaml } from "./commands/saml.js";
import { addDemo, addSim } from "./commands/sim.js";
import { addTest } from "./commands/test.js";
import { addToken } from "./commands/token.js";
import { addValidate } from "./commands/validate.js";
import { addWho } from "./commands/who.js";
import { examples } from "./options.js";
import { explainStrayArguments } from "./stray-arguments.js";
import { tell } from "./terminal.js";

// A command's file declares its flags, and imports its work only when it runs, so that --help starts at once.
const commands = [
  addInit,
  addValidate,
  addDoctor,
  addPlan,
  addApply,
  addDrift,
  addImport,
  addAudit,
  addTest,
  addSaml,
  addToken,
  addWho,
  addSim,
  addDemo,
];

const exitCodes = "\nExit codes: 0 done or no drift, 1 any error, 2 drift found and nothing failed.";

const program = new Command("santricity-access")
  .description("Access management for NetApp E-Series (SANtricity) arrays, as code")
  .version(manifest.version)
  .showHelpAfterError("Add --help to see what this command takes.")
  .addHelpText("after", `${examples("demo", "plan -f access.yaml", "drift --format markdown")}\n${exitCodes}`);
for (const add of commands) add(program);
explainStrayArguments(program);

// A reader that has seen enough, such as `head`, must not end a run half-way.
for (const stream of [process.stdout, process.stderr]) {
  let failed = false;
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE" || failed) return;
    failed = true;
    // Not thrown, so that the run still logs out. Nothing that it finds later may turn this into a success.
    process.once("exit", () => (process.exitCode = 1));
    if (stream === process.stdout) tell({ level: "error", text: `The output could not be written (${error.code}).` });
  });
}

program.parseAsync().catch((error: unknown) => {
  tell({ level: "error", text: error instanceof Error ? error.message : String(error) });
  process.exitCode = 1;
});
