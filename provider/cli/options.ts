// The flags that several commands share, and the parsers of their values.
import { InvalidArgumentError, Option, type Command } from "commander";
import { planGuardNames, type GuardName } from "../../schema/guards.js";
import { InputError } from "../formats/input-error.js";
import { currentIo } from "../formats/io.js";
import type { Format } from "../report/formats.js";
import type { EnvFile } from "./env-file.js";

export interface DocumentFlags {
  file: string;
  only?: string[];
  skip?: string[];
  envFiles?: EnvFile[];
}

export interface FleetFlags extends DocumentFlags {
  concurrency: number;
  verbose?: boolean;
}

export interface ReportFlags {
  format: Format;
  output?: { format: Format; file: string }[];
  /** Whether something that was not checked fails the run. */
  strict?: boolean;
}

export interface PlanFlags extends FleetFlags, ReportFlags {
  allow?: GuardName[];
  resendSecrets?: boolean;
  impact?: boolean;
  section?: string[];
  skipSection?: string[];
  /** The file that `plan` saves to, and the one that `apply` reads. */
  out?: string;
  plan?: string;
  saveUndo?: string;
  wave?: string;
}

const formats: Format[] = ["text", "json", "markdown", "junit"];

export function withDocument(command: Command): Command {
  return withEnvFile(command)
    .option("-f, --file <FILE>", "the document", "access.yaml")
    .option("--only <GLOB>", "only arrays whose name matches; can be repeated", repeated(String))
    .option("--skip <GLOB>", "leave out arrays whose name matches; can be repeated", repeated(String))
    .option(
      "--secrets-command <PROGRAM>",
      "fetch each { secret: NAME } by running PROGRAM NAME; or set SANTRICITY_SECRETS_COMMAND",
    )
    .on("option:secrets-command", (program: string) => (currentIo().env.SANTRICITY_SECRETS_COMMAND = program));
}

/**
 * The variables are set before the command's own action starts, so no command needs to know of the flag. A command that
 * reads no document gives the pattern of the names that it `needs`.
 *
 * `--env-file` is the flag's older name. Node acts on that itself, and some versions on any flag that starts with it.
 */
export function withEnvFile(command: Command, needs?: RegExp): Command {
  const envFiles: EnvFile[] = [];
  return command
    .option("--env-from <FILE>", "read variables that are not set from this file; can be repeated")
    .addOption(new Option("--env-file <FILE>").hideHelp())
    .on("option:env-from", (path: string) => envFiles.push({ flag: "--env-from", path }))
    .on("option:env-file", (path: string) => envFiles.push({ flag: "--env-file", path }))
    .hook("preAction", async () => {
      command.setOptionValue("envFiles", envFiles);
      if (envFiles.length > 0) (await import("./env-file.js")).loadEnvFiles(envFiles, needs);
    });
}

export function withFleet(command: Command): Command {
  return withRequests(withDocument(command));
}

export function withRequests(command: Command): Command {
  return command
    .option("--concurrency <N>", "how many arrays at a time", wholeNumber(1), 64)
    .option("--verbose", "show each request, with secrets hidden");
}

/** The flags of `plan`, `apply` and `drift`. */
export function withReport(command: Command): Command {
  return command
    .option("--section <NAME>", "only this section of the document; can be repeated", repeated(String))
    .option("--skip-section <NAME>", "leave out this section; can be repeated", repeated(String))
    .addOption(formatOption(formats))
    .option("--output <FORMAT=FILE>", "also write this format to a file; can be repeated", repeated(parseOutput));
}

export function withPlanning(command: Command): Command {
  return withReport(withFleet(command))
    .option(
      "--allow <GUARD>",
      `lift a guard: ${planGuardNames.join(", ")}; can be repeated`,
      repeated(choice(planGuardNames)),
    )
    .option("--resend-secrets", "write bind passwords even if the stored ones still work")
    .option("--impact", "ask the directory who gains and who loses which role");
}

/** The first choice is the default. */
export function formatOption(choices: readonly string[]): Option {
  return new Option("--format <FORMAT>", "what to print").choices(choices).default(choices[0]);
}

/** Text for `addHelpText`. Each example is a command line without the program's name. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  santricity-access ${line}`).join("\n")}`;
}

export function wholeNumber(minimum: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,9}$/.test(text) && Number(text) >= minimum) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${minimum} or more.`);
  };
}

/** Makes a parser for a flag that may be given several times, and collects its values. */
export function repeated<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

function choice<T extends string>(choices: readonly T[]): (text: string) => T {
  return (text) => {
    const chosen = choices.find((each) => each === text);
    if (chosen === undefined) throw new InvalidArgumentError(`Use one of: ${choices.join(", ")}.`);
    return chosen;
  };
}

function parseOutput(text: string): { format: Format; file: string } {
  const [, format, file] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!format || !file) throw new InvalidArgumentError("Write it like markdown=plan.md.");
  return { format: choice(formats)(format), file };
}

/** Commander adds the name of the flag only to an error of its own class. */
export function asFlagParser<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
    }
  };
}
