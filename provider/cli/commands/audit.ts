import { InvalidArgumentError, Option, type Command } from "commander";
import type { Failure } from "../../../schema/report.js";
import { pruneLog, type Archive } from "../../audit/prune.js";
import {
  parseDuration,
  parsePeriod,
  parseText,
  searchLog,
  type Filter,
  type Period,
  type TextQuery,
} from "../../audit/search.js";
import type { Result } from "../../engine/fleet.js";
import { InputError } from "../../formats/input-error.js";
import { currentIo } from "../../formats/io.js";
import { auditLayouts, type AuditFormat } from "../../report/audit.js";
import { oneLine } from "../../report/escape.js";
import { counted } from "../../formats/words.js";
import { loadArrays } from "../document.js";
import { CommandError } from "../errors.js";
import { examples, formatOption, wholeNumber, withFleet, type FleetFlags } from "../options.js";
import { OutputFile } from "../output-file.js";
import { onEachArray } from "../session.js";
import { confirm, print, printAndWait, say, tell } from "../terminal.js";

interface OutputFlags extends FleetFlags {
  format?: AuditFormat;
  out?: string;
}

interface SearchFlags extends OutputFlags {
  since?: number;
  from?: Period;
  to?: Period;
  text?: TextQuery;
}

interface PruneFlags extends OutputFlags {
  oldest: number;
  out: string;
  yes?: boolean;
}

const listExamples = ["audit list --since 24h", `audit list --only lab-01 --text 'ldap OR saml -"GET /"'`];
const exportExamples = [
  "audit export --from 2030-01-01 --to 2030-01-31 --out january.csv",
  "audit export --format jsonl",
];
const pruneExample = "audit prune --only lab-01 --oldest 10000 --out lab-01-oldest.csv";

const formatsByExtension = new Map<string, AuditFormat>([
  [".json", "json"],
  [".jsonl", "jsonl"],
  [".ndjson", "jsonl"],
]);

export function define(command: Command): void {
  command.addHelpText("after", examples(...listExamples, ...exportExamples, pruneExample));

  withFilter(command.command("list"))
    .description("Show audit records, oldest first")
    .addOption(formatOption(["text", "json", "markdown"]))
    .addHelpText("after", examples(...listExamples))
    .action(runSearch);

  withFilter(command.command("export"))
    .description("Write audit records as CSV, JSON or JSON Lines")
    .addOption(exportFormatOption())
    .option("--out <FILE>", "a new file to write, instead of standard output")
    .addHelpText("after", examples(...exportExamples))
    .action(runSearch);

  withFleet(command.command("prune"))
    .description("Export the oldest records, and delete them once the export is safely on disk")
    .requiredOption("--oldest <N>", "how many records of each array, at most", wholeNumber(1))
    .requiredOption("--out <FILE>", "a new file for the export")
    .addOption(exportFormatOption())
    .option("-y, --yes", "do not ask; needed without a terminal")
    .addHelpText("after", examples(pruneExample))
    .action(runPrune);
}

/** `audit list` and `audit export`, which differ only in their formats and in `--out`. */
async function runSearch(flags: SearchFlags): Promise<void> {
  const filter = buildFilter(flags);
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const format = chooseFormat(flags);
  const layout = auditLayouts[format](arrays.map(({ name }) => name));
  const file = flags.out === undefined ? undefined : new OutputFile(flags.out, { isPrivate: true });
  let count = 0;
  let readerLeft = false;
  // The run counts as failed until its last write, so that an exception also discards a file without records.
  let failed = true;
  const write = async (text: string, stop?: AbortSignal): Promise<void> => {
    if (file) file.write(text);
    else if (!readerLeft && !(await printAndWait(text, { stop, format }))) readerLeft = true;
  };

  try {
    await write(layout.head);
    const outcomes = await onEachArray(
      arrays,
      flags,
      async (array, { name }, stop) => {
        if (readerLeft) return;
        const warn = (text: string): void => tell({ level: "warning", text: `${name}: ${text}` });
        for await (const entries of searchLog(array, name, filter, { stop, warn })) {
          await write(entries.map((entry) => layout.entry(entry)).join(""), stop);
          count += entries.length;
          if (readerLeft) return;
        }
      },
      file && "Exporting",
    );
    const failures = listFailures(outcomes);
    await write(layout.tail?.(failures) ?? "");
    file?.secure();
    failed = failures.length > 0;
  } finally {
    file?.close({ discard: file.hasFailed || (failed && count === 0) });
  }

  if (readerLeft || (failed && count === 0)) return;
  const records = `${counted(count, "record")}${file ? ` in ${flags.out}` : ""}`;
  say(failed ? `${records}, which is not all: see the errors above.` : `${records}.`);
}

async function runPrune(flags: PruneFlags): Promise<void> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const names = arrays.map(({ name }) => name);
  if (!flags.yes) await askToPrune(names, flags);

  const layout = auditLayouts[chooseFormat(flags)](names);
  const file = new OutputFile(flags.out, { isPrivate: true });
  let holdsRecords = false;
  let failed = true;
  // Records are deleted while other arrays still add theirs, and the run may be killed. So every write ends the file.
  const ending = layout.tail?.([]);
  const archive: Archive = {
    add(entries) {
      file.write(entries.map((entry) => layout.entry(entry)).join(""), ending);
      holdsRecords = true;
    },
    secure: () => file.secure(),
  };

  try {
    file.write(layout.head, ending);
    const outcomes = await onEachArray(
      arrays,
      flags,
      async (array, { name }, stop) => {
        const { exported, deleted, notes } = await pruneLog(array, name, flags.oldest, archive, stop);
        print(`${oneLine(`${name}: exported ${exported} to ${flags.out}, deleted ${deleted}`)}\n`);
        for (const note of notes) tell({ level: "warning", text: `${name}: ${note}` });
      },
      "Pruning",
    );
    const failures = listFailures(outcomes);
    if (layout.tail) {
      file.write(layout.tail(failures));
      file.secure();
    }
    failed = failures.length > 0;
  } finally {
    file.close({ discard: failed && !holdsRecords });
  }
}

async function askToPrune(names: string[], { oldest, out }: PruneFlags): Promise<void> {
  if (!currentIo().stdin.isTTY) throw new CommandError("There is no terminal to ask on. Run audit prune with --yes.");
  const listed = names.length > 5 ? `${names.slice(0, 5).join(", ")} and so on` : names.join(", ");
  const whose = names.length === 1 ? listed : `each of ${names.length} arrays (${listed})`;
  const question = `Export the oldest ${oldest} audit records of ${whose} to ${out}, and delete them for good?`;
  if (!(await confirm(oneLine(question)))) throw new CommandError("Declined. Nothing was deleted.");
}

function listFailures(outcomes: Result<void>[]): (Failure & { array: string })[] {
  return outcomes.flatMap(({ name, error }) => (error ? [{ array: name, ...error }] : []));
}

function withFilter(command: Command): Command {
  const since = new Option("--since <AGE>", "only the last 24h, 7d, 30d, or another count of m, h or d");
  const parseQuery = asFlagParser(parseText);
  return withFleet(command)
    .addOption(since.argParser(asFlagParser(parseDuration)).conflicts("from"))
    .option("--from <DATE>", "from this date in UTC, such as 2030-01-31 or 2030-01-31T08:00", asFlagParser(parsePeriod))
    .option("--to <DATE>", "up to and including this date in UTC", asFlagParser(parsePeriod))
    .option(
      "--text <WORDS>",
      'only records with these words; also "a phrase", one OR other, -without',
      (text, earlier: TextQuery = []) => [...earlier, ...parseQuery(text)],
    );
}

function exportFormatOption(): Option {
  const description = "what to write (default: by the extension of FILE, else csv)";
  return new Option("--format <FORMAT>", description).choices(["csv", "json", "jsonl"]);
}

function chooseFormat({ format, out = "" }: OutputFlags): AuditFormat {
  const extension = /\.[^.]*$/.exec(out.toLowerCase())?.[0] ?? "";
  return format ?? formatsByExtension.get(extension) ?? "csv";
}

function buildFilter({ since, from, to, text = [] }: SearchFlags): Filter {
  const start = since === undefined ? (from?.start ?? -Infinity) : Date.now() - since;
  const end = to?.end ?? Infinity;
  if (start >= end) throw new CommandError(`--to is before ${from ? "--from" : "--since"}. Give a later date.`);
  return { start, end, text };
}

/** Commander adds the name of the flag only to an error of its own class. */
function asFlagParser<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
    }
  };
}
