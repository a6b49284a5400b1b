import { Option, type Command } from "commander";
import manifest from "../../../package.json" with { type: "json" };
import type { Review } from "../../../schema/review.js";
import { decodeText, megabyte, readBytes } from "../../engine/document.js";
import { InputError } from "../../formats/input-error.js";
import { currentIo } from "../../formats/io.js";
import { counted } from "../../formats/words.js";
import { json } from "../../report/escape.js";
import { renderReviewCsv } from "../../report/review-csv.js";
import { renderReviewHtml } from "../../report/review-html/page.js";
import { doubtLastReview } from "../../report/review-since.js";
import { renderReviewMarkdown, renderReviewText } from "../../report/review.js";
import { sectionsForPeople } from "../../review/people.js";
import { reviewFleet } from "../../review/review.js";
import { compareReviews, parseReview } from "../../review/since.js";
import { countUnknowns, exitCodeOfReview } from "../../review/verdict.js";
import { checkDocument, requireValid } from "../document.js";
import { CommandError } from "../errors.js";
import { examples, formatOption, withFleet, type FleetFlags } from "../options.js";
import { openSession } from "../session.js";
import { hasColour, printPieces, progressBar, tell } from "../terminal.js";

interface ReviewFlags extends FleetFlags {
  format: keyof typeof renderers;
  compare?: string;
  rules?: "srg";
  strict?: boolean;
}

/** Each gives its text in pieces, since a row for each person on each array can be too much for one string. */
const renderers = {
  text: (review) => [renderReviewText(review, { colour: hasColour(currentIo().stdout) })],
  json: (review) => [`${json(review, 2)}\n`],
  markdown: (review) => [renderReviewMarkdown(review)],
  html: (review) => [renderReviewHtml(review)],
  csv: renderReviewCsv,
} satisfies Record<string, (review: Review) => Iterable<string>>;

export function define(command: Command): void {
  withFleet(command)
    .addOption(formatOption(Object.keys(renderers)))
    .option("--compare <FILE>", "show what changed since the review whose JSON is in this file")
    .addOption(new Option("--rules <SET>", "also count DISA's rules for the exit code").choices(["srg"]))
    .option("--strict", "exit 1 if a rule that counts is unknown, or a list of people or certificates is incomplete")
    .addHelpText(
      "after",
      examples(
        "review",
        "review --format html > review.html",
        "review --compare last.json",
        "review --rules srg --strict",
      ),
    )
    .action(runReview);
}

async function runReview(flags: ReviewFlags): Promise<void> {
  const last = flags.compare === undefined ? undefined : await readLastReview(flags.compare);
  const loaded = await checkDocument(flags, { sections: [], optionalSections: sectionsForPeople });
  requireValid(loaded, flags);
  const { arrays, waivers } = loaded;
  const session = openSession("look", flags);
  const options = {
    onDone: progressBar("Reading", arrays.length),
    toolVersion: manifest.version,
    waivers,
    countSrg: flags.rules === "srg",
  };
  const review = await reviewFleet(session, arrays, options).catch((error: unknown) => {
    throw error === session.fleet.signal.reason ? new CommandError("Interrupted. No review was written.") : error;
  });
  if (last) review.since = compareReviews(last, review, loaded.names);

  await printPieces(renderers[flags.format](review), flags.format);
  for (const { name, errors } of review.arrays) {
    for (const error of errors) tell({ level: "error", text: `${name}: ${error}` });
  }
  for (const doubt of review.since ? doubtLastReview(review.since, review) : []) {
    tell({ level: "warning", text: `--compare ${flags.compare}: ${doubt}` });
  }
  if (flags.strict) tellUnknowns(review);
  currentIo().exitCode = exitCodeOfReview(review, flags);
}

async function readLastReview(file: string): Promise<Review> {
  try {
    return await parseReview(decodeText(readBytes(file, 500 * megabyte)));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new CommandError(`--compare ${file}: ${error.message}`);
  }
}

function tellUnknowns(review: Review): void {
  const { results, listsOfPeople, listsOfCertificates } = countUnknowns(review);
  if (results > 0) tell({ level: "error", text: `--strict: the status is unknown for ${counted(results, "result")}.` });
  for (const [list, count] of Object.entries({ people: listsOfPeople, certificates: listsOfCertificates })) {
    if (count === 0) continue;
    tell({ level: "error", text: `--strict: the list of ${list} is incomplete for ${counted(count, "array")}.` });
  }
}
