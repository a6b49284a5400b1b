import { setImmediate } from "node:timers/promises";
import { Option, type Command } from "commander";
import type { Failure } from "../../../schema/report.js";
import type { AuditEntry } from "../../audit/entry.js";
import { pruneLog, type Archive } from "../../audit/prune.js";
import {
  parseDuration,
  parsePeriod,
  parseText,
  parseUser,
  searchLog,
  type Filter,
  type Period,
  type TextQuery,
} from "../../audit/search.js";
import { Timeline } from "../../audit/timeline.js";
import type { Result } from "../../engine/fleet.js";
import { currentIo } from "../../formats/io.js";
import { counted } from "../../formats/words.js";
import { auditLayouts, type AuditFormat } from "../../report/audit.js";
import { oneLine } from "../../report/escape.js";
import { loadArrays } from "../document.js";
import { CommandError } from "../errors.js";
import { asFlagParser, examples, formatOption, repeated, wholeNumber, withFleet, type FleetFlags } from "../options.js";
import { OutputFile } from "../output-file.js";
import { keepHeapSmall, onEachArray, openSession, watch } from "../session.js";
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
  user?: string[];
  writes?: boolean;
  failed?: boolean;
  skipOwnReads?: boolean;
  timeline?: boolean;
  bom?: boolean;
}

interface PruneFlags extends OutputFlags {
  oldest: number;
  out: string;
  yes?: boolean;
}

const listExamples = [
  "audit list --since 24h --skip-own-reads",
  "audit list --timeline --writes --user jo@corp.example.com",
  `audit list --only lab-01 --text 'ldap OR saml -"GET /"'`,
];
const exportExamples = [
  "audit export --from 2030-01-01 --to 2030-01-31 --bom --out january.csv",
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
    .option("--bom", "begin a CSV with a byte order mark, so that Excel reads it as UTF-8")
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

/** `audit list` and `audit export`, which differ only in how they write. */
async function runSearch(flags: SearchFlags): Promise<void> {
  const filter = buildFilter(flags);
  const format = chooseFormat(flags);
  if (flags.bom && format !== "csv")
    throw new CommandError(`--bom is for CSV, and this export is ${format}. Leave it out, or give --format csv.`);
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const names = arrays.map(({ name }) => name);
  const layout = auditLayouts[format](names);
  keepHeapSmall();
  const timeline = flags.timeline ? new Timeline(names) : undefined;
  const file = flags.out === undefined ? undefined : new OutputFile(flags.out, { isPrivate: true });
  let count = 0;
  let readerLeft = false;
  let keepsFile = false;
  let failed: boolean;
  const write = async (text: string, stop?: AbortSignal): Promise<void> => {
    if (file) file.write(text);
    else if (!readerLeft && !(await printAndWait(text, { stop, format }))) readerLeft = true;
  };
  const writeEntries = (entries: AuditEntry[], stop: AbortSignal): Promise<void> => {
    count += entries.length;
    return write(entries.map((entry) => layout.entry(entry)).join(""), stop);
  };

  try {
    await write(flags.bom ? `\ufeff${layout.head}` : layout.head);
    const session = openSession("look", flags);
    const outcomes = await session.each(
      arrays,
      async (array, { name }, stop) => {
        if (readerLeft) return;
        const warn = (text: string): void => tell({ level: "warning", text: `${name}: ${text}` });
        for await (const entries of searchLog(array, name, filter, { stop, warn })) {
          if (timeline) timeline.add(entries);
          else await writeEntries(entries, stop);
          if (readerLeft) return;
        }
      },
      watch(arrays, file ? "Exporting" : timeline && "Reading"),
    );
    const stop = session.fleet.signal;
    for (const entries of timeline?.oldestFirst() ?? []) {
      // A file takes its writes at once, so without this pause Ctrl-C would not be heard.
      await setImmediate();
      if (stop.aborted) throw new CommandError("Interrupted. The timeline is incomplete.");
      await writeEntries(entries, stop);
      if (readerLeft) break;
    }
    const failures = listFailures(outcomes);
    await write(layout.tail?.(failures) ?? "");
    file?.secure();
    failed = failures.length > 0;
    keepsFile = !failed || count > 0;
  } finally {
    file?.close({ discard: !keepsFile });
    timeline?.close();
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
  await confirm(oneLine(question), { verb: "deleted" });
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
    )
    .option("--user <NAME>", "only this user's records; can be repeated", repeated(asFlagParser(parseUser)))
    .option("--writes", "only changes and attempts at them, without logins and tests")
    .option("--failed", "only what was refused or failed, such as failed logins")
    .option("--skip-own-reads", "leave out this tool's reads, tests and logins, but never a write or a refusal")
    .option("--timeline", "sort the records of all arrays into one list, by time");
}

function exportFormatOption(): Option {
  const description = "what to write (default: by the extension of FILE, else csv)";
  return new Option("--format <FORMAT>", description).choices(["csv", "json", "jsonl"]);
}

function chooseFormat({ format, out = "" }: OutputFlags): AuditFormat {
  const extension = /\.[^.]*$/.exec(out.toLowerCase())?.[0] ?? "";
  return format ?? formatsByExtension.get(extension) ?? "csv";
}

function buildFilter({ since, from, to, text = [], user, writes, failed, skipOwnReads }: SearchFlags): Filter {
  const start = since === undefined ? (from?.start ?? -Infinity) : Date.now() - since;
  const end = to?.end ?? Infinity;
  if (start >= end) throw new CommandError(`--to is before ${from ? "--from" : "--since"}. Give a later date.`);
  return { start, end, text, users: user, writes, failed, skipOwnReads };
}
