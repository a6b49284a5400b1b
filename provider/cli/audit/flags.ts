import { InvalidArgumentError, Option, type Command } from "commander";
import { InputError } from "../../formats/input-error.js";
import { parseDuration, parsePeriod, parseText } from "../../audit/filter.js";
import type { Filter, Period, TextQuery } from "../../audit/filter.js";
import type { AuditFormat } from "../../report/audit.js";
import { CommandError } from "../errors.js";
import { withFleet, type FleetFlags } from "../options.js";

export interface OutputFlags extends FleetFlags {
  format?: AuditFormat;
  out?: string;
}

export interface SearchFlags extends OutputFlags {
  since?: number;
  from?: Period;
  to?: Period;
  text?: TextQuery;
}

export interface PruneFlags extends OutputFlags {
  oldest: number;
  out: string;
  yes?: boolean;
}

export function withFilter(command: Command): Command {
  const since = new Option("--since <AGE>", "only the last 24h, 7d, 30d, or another count of m, h or d");
  const parseQuery = argument(parseText);
  return withFleet(command)
    .addOption(since.argParser(argument(parseDuration)).conflicts("from"))
    .option("--from <DATE>", "from this date in UTC, such as 2030-01-31 or 2030-01-31T08:00", argument(parsePeriod))
    .option("--to <DATE>", "up to and including this date in UTC", argument(parsePeriod))
    .option(
      "--text <WORDS>",
      'only records with these words; also "a phrase", one OR other, -without',
      (text, earlier: TextQuery = []) => [...earlier, ...parseQuery(text)],
    );
}

const formatsByExtension = new Map<string, AuditFormat>([
  [".json", "json"],
  [".jsonl", "jsonl"],
  [".ndjson", "jsonl"],
]);

export function exportFormatOption(): Option {
  const description = "what to write (default: by the extension of FILE, else csv)";
  return new Option("--format <FORMAT>", description).choices(["csv", "json", "jsonl"]);
}

export function formatOf({ format, out = "" }: OutputFlags): AuditFormat {
  const extension = /\.[^.]*$/.exec(out.toLowerCase())?.[0] ?? "";
  return format ?? formatsByExtension.get(extension) ?? "csv";
}

export function filterOf({ since, from, to, text = [] }: SearchFlags): Filter {
  const start = since === undefined ? (from?.start ?? -Infinity) : Date.now() - since;
  const end = to?.end ?? Infinity;
  if (start >= end) throw new CommandError(`--to is before ${from ? "--from" : "--since"}. Give a later date.`);
  return { start, end, text };
}

function argument<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
    }
  };
}
