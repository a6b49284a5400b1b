import { InvalidArgumentError, type Command } from "commander";
import type { DesiredArray } from "../../../schema/desired.js";
import { BindBudget } from "../../directory/bind-budget.js";
import { getOrCreate } from "../../formats/cache.js";
import { currentIo } from "../../formats/io.js";
import { renderWhoCsv, renderWhoJson, renderWhoMarkdown, renderWhoText } from "../../report/who.js";
import { answerOfUnreadArray, type Answer, type WhoReport } from "../../who/answer.js";
import { sharingAnswers } from "../../who/equal-answers.js";
import { declaredLoginSettings, readLoginSettings, type LoginSettings } from "../../who/login-settings.js";
import { createAnswerer, settingsNeededFor } from "../../who/question.js";
import type { Attribute } from "../../who/saml-login.js";
import { loadArrays } from "../document.js";
import { onEachArray, type Outcome } from "../fleet.js";
import { examples, formatOption, repeated, withFleet, type FleetFlags } from "../options.js";
import { hasColour, printAndWait, tell } from "../terminal.js";

interface WhoFlags extends FleetFlags {
  live?: boolean;
  attribute?: Attribute[];
  format: keyof typeof renderers;
}

const renderers = { text: renderWhoText, json: renderWhoJson, markdown: renderWhoMarkdown, csv: renderWhoCsv };

export function define(command: Command): void {
  withFleet(command)
    .argument("[PERSON]", "explain one login: user@domain, or a local user", parsePerson)
    .option("--live", "use the servers and mappings on the arrays, and not those in the document")
    .option("--attribute <NAME=VALUE>", "evaluate a SAML attribute; can be repeated", repeated(parseAttribute))
    .addOption(formatOption(["text", "json", "markdown", "csv"]))
    .addHelpText(
      "after",
      examples(
        "who",
        "who jo@corp.example.com",
        "who --live --format csv > access-review.csv",
        "who --attribute memberOf=array-security --attribute memberOf=ops-day",
      ),
    )
    .action(runWho);
}

function parsePerson(text: string): string {
  if (/^$|^@|@$/.test(text.trim())) throw new InvalidArgumentError("Write it like jo@corp.example.com, or admin.");
  return text.trim();
}

function parseAttribute(text: string): Attribute {
  const [, name, value] = /^\s*([^=\s][^=]*)=(.+)$/s.exec(text) ?? [];
  if (!name || !value) throw new InvalidArgumentError("Write it like memberOf=array-security.");
  return { name: name.trim(), value };
}

async function runWho(person: string | undefined, flags: WhoFlags): Promise<void> {
  const sections = ["directoryServers", "trustedCertificates", "trustStore", "saml"] as const;
  const arrays = await loadArrays(flags, { sections, offline: !flags.live });
  const binds = new BindBudget();
  const settings = await loginSettingsOf(arrays, person, { ...flags, binds });
  const ask = sharingAnswers(createAnswerer({ person, attributes: flags.attribute }, binds));
  const answered = settings.map(async ({ name, value, error }) => ({
    name,
    answer: error ? answerOfUnreadArray(error.message) : await ask(value),
  }));
  const report: WhoReport = {
    from: flags.live ? "live" : "document",
    explains: person !== undefined || flags.attribute !== undefined,
    arrays: await Promise.all(answered),
  };
  for (const piece of renderers[flags.format](report, { colour: hasColour(currentIo().stdout) })) {
    const readerIsThere = await printAndWait(piece);
    if (!readerIsThere) break;
  }

  // An array that could not be read has been reported already.
  const read = report.arrays.filter((_, index) => !settings[index]?.error);
  if (flags.format === "csv") tellOnce("warning", read, (answer) => answer.findings.map(({ message }) => message));
  tellOnce("error", read, ({ unknown }) => unknown);
  if (report.arrays.some(({ answer }) => answer.unknown.length > 0)) currentIo().exitCode = 1;
}

async function loginSettingsOf(
  arrays: DesiredArray[],
  person: string | undefined,
  flags: WhoFlags & { binds: BindBudget },
): Promise<Outcome<LoginSettings>[]> {
  if (!flags.live) return arrays.map(({ name, access }) => ({ name, value: declaredLoginSettings(access) }));
  const options = {
    others: arrays.map(({ access }) => access),
    ...settingsNeededFor({ person, attributes: flags.attribute }),
  };
  return onEachArray(arrays, flags, (array, { access }) => readLoginSettings(array, access, options), "Reading");
}

/** Says each thing once, however many arrays it holds for. */
function tellOnce(level: "warning" | "error", arrays: WhoReport["arrays"], pick: (answer: Answer) => string[]): void {
  const names = new Map<string, string[]>();
  for (const { name, answer } of arrays) {
    for (const text of pick(answer)) getOrCreate(names, text, (): string[] => []).push(name);
  }
  for (const [text, [first, ...others]] of names) {
    tell({ level, text: `${first}${others.length > 0 ? ` and ${others.length} more` : ""}: ${text}` });
  }
}
