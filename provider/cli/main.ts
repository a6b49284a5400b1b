import { statSync } from "node:fs";
import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { locate, withIo, type Io } from "../formats/io.js";
import { defuseWorkflowCommands } from "../formats/workflow-commands.js";
import { oneLine } from "../report/escape.js";
import { examples } from "./options.js";
import { tell } from "./terminal.js";

interface CommandEntry {
  /** What follows the command's name in the list that `--help` prints. */
  usage?: string;
  description: string;
  /** Loads the command's file, whose `define` gives it its flags and its action. */
  load(): Promise<{ define(command: Command): void }>;
}

// Only the file of the command that was named is loaded, so that `--help` and `validate` start at once.
const commands: Record<string, CommandEntry> = {
  init: {
    usage: "[options] [ADDRESS...]",
    description: "Write a first access.yaml from the addresses of controllers. Changes no array",
    load: () => import("./commands/init.js"),
  },
  validate: {
    usage: "[options]",
    description: "Check the document, with no network",
    load: () => import("./commands/validate.js"),
  },
  diff: {
    usage: "[options] <OLD> <NEW>",
    description: "Show what a change to the document means for each array, with no network. Exits 2 if there is any",
    load: () => import("./commands/diff.js"),
  },
  doctor: {
    usage: "[options]",
    description: "Check each controller, and change nothing. Exits 1 if something needs mending",
    load: () => import("./commands/doctor.js"),
  },
  plan: {
    usage: "[options]",
    description: "Show what apply would change. Changes nothing",
    load: () => import("./commands/plan.js"),
  },
  apply: {
    usage: "[options]",
    description: "Plan, ask, apply, and read back what was written",
    load: () => import("./commands/apply.js"),
  },
  drift: {
    usage: "[options]",
    description: "Report each difference and who last wrote there. Exits 2 if there is any",
    load: () => import("./commands/drift.js"),
  },
  import: {
    usage: "[options]",
    description: "Print the document again with each array's live settings. Changes nothing",
    load: () => import("./commands/import.js"),
  },
  audit: {
    description: "Read, save and trim the audit log",
    load: () => import("./commands/audit.js"),
  },
  test: {
    usage: "[options]",
    description: "Have each array test its directory servers and syslog targets",
    load: () => import("./commands/test.js"),
  },
  saml: {
    description: "Steps on the way to enabling SAML",
    load: () => import("./commands/saml.js"),
  },
  token: {
    description: "Access tokens",
    load: () => import("./commands/token.js"),
  },
  certificate: {
    description: "The controllers' own certificates",
    load: () => import("./commands/certificate.js"),
  },
  who: {
    usage: "[options] [PERSON]",
    description: "Show who holds which role, by asking the directory. Exits 1 if the answer is incomplete",
    load: () => import("./commands/who.js"),
  },
  review: {
    usage: "[options]",
    description: "Review hardening, people and certificates. Changes nothing. Exits 2 if a rule fails",
    load: () => import("./commands/review.js"),
  },
  terraform: {
    description: "The provider for Terraform and OpenTofu",
    load: () => import("./commands/terraform.js"),
  },
  sim: {
    usage: "[options]",
    description: "Run simulated arrays on loopback until stopped",
    load: () => import("./commands/sim.js"),
  },
  demo: {
    description: "Show the whole job on a simulated array: plan, apply, drift, repair",
    load: () => import("./commands/demo.js"),
  },
};

const exitCodes = "\nExit codes: 0 done or no drift, 1 any error, 2 drift found and nothing failed.";

/** Runs one command line, given without the program's name, and returns the exit code. */
export function main(argv: string[], io: Io): Promise<number> {
  return withIo(io, async () => {
    try {
      await runCommand(argv, io);
      return Number(io.exitCode ?? 0);
    } catch (error) {
      // Commander has printed its own error, the help or the version.
      if (error instanceof CommanderError) return error.exitCode;
      tell({ level: "error", text: error instanceof Error ? error.message : String(error) });
      return 1;
    }
  });
}

async function runCommand(args: string[], { stdout, stderr }: Io): Promise<void> {
  const program = new Command("santricity-access")
    .exitOverride()
    .configureOutput({
      writeOut: (text) => stdout.write(text),
      writeErr: (text) => stderr.write(defuseWorkflowCommands(text)),
      getOutHelpWidth: () => stdout.columns ?? 80,
      getErrHelpWidth: () => stderr.columns ?? 80,
    })
    .description("Access management for NetApp E-Series (SANtricity) arrays, as code")
    .version(manifest.version)
    .showHelpAfterError("Add --help to see what this command takes.")
    .addHelpText("after", `${examples("demo", "plan -f access.yaml", "drift --format markdown")}\n${exitCodes}`);
  const named = commandNamedIn(args);
  for (const [name, entry] of Object.entries(commands)) {
    const command = program.command(name).description(entry.description);
    if (name === named) (await entry.load()).define(command);
  }
  // A command that was not loaded has no flags to make its usage from. This comes last, so that no command inherits it.
  program.configureHelp({
    subcommandTerm: (command) => [command.name(), usageOf(command.name())].filter(Boolean).join(" "),
  });
  explainStrayArguments(program);
  await program.parseAsync(args, { from: "user" });
}

/** The program's own flags take no value, so the first other word is the command, or the one after it for `help COMMAND`. */
function commandNamedIn(args: string[]): string | undefined {
  const [first, second] = args.filter((arg) => !arg.startsWith("-"));
  return first === "help" ? second : first;
}

function usageOf(name: string): string | undefined {
  return name === "help" ? "[command]" : commands[name]?.usage;
}

/** Makes every command that has `--only` answer a stray argument with the flag that was probably meant. */
function explainStrayArguments(command: Command): void {
  for (const subcommand of command.commands) explainStrayArguments(subcommand);
  if (!command.options.some(({ long }) => long === "--only")) return;
  if (command.registeredArguments.some(({ variadic }) => variadic)) return;

  command.allowExcessArguments().hook("preAction", () => {
    const strays = command.args.slice(command.registeredArguments.length);
    if (strays.length === 0) return;
    const flags = strays.map((stray) => `${looksLikeFile(stray) ? "-f" : "--only"} ${quotedForShell(stray)}`);
    const cause = `too many arguments for '${command.name()}'`;
    command.error(oneLine(`error: ${cause}. Did you mean ${flags.join(" ")}?`));
  });
}

/** A folder does not count, since one may well be named after an array. */
function looksLikeFile(text: string): boolean {
  if (/[\\/]|\.(ya?ml|json)$/i.test(text)) return true;
  try {
    return statSync(locate(text)).isFile();
  } catch {
    return false;
  }
}

function quotedForShell(text: string): string {
  return /^[\w./@:+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
