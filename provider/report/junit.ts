import type { ArrayResult, Report } from "../../schema/report.js";
import { addressOf } from "../plan/change.js";
import { indented, xml } from "./escape.js";
import { changeLines, describeNotApplicable, describeUnchecked, impactLines, plain } from "./lines.js";
import { listMessages } from "./messages.js";

type Outcome = "passed" | "failure" | "error" | "skipped";

/**
 * One test case for each array, so that a CI system can follow it from run to run. With `strict`, an array on which
 * something was not checked does not pass.
 */
export function renderJunit(report: Report, { strict = false }: { strict?: boolean } = {}): string {
  const count = (outcome: Outcome): number =>
    report.arrays.filter((array) => chooseOutcome(array, strict) === outcome).length;
  const name = `santricity-access ${report.command}`;
  const totals = `tests="${report.arrays.length}" failures="${count("failure")}" errors="${count("error")}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="${name}" ${totals}>`,
    `  <testsuite name="${name}" ${totals} skipped="${count("skipped")}">`,
    ...report.arrays.map((array) => testCase(array, chooseOutcome(array, strict), report)),
    "  </testsuite>",
    "</testsuites>",
    "",
  ].join("\n");
}

function chooseOutcome({ status, unchecked }: ArrayResult, strict: boolean): Outcome {
  if (status === "failed" || status === "refused") return "error";
  if (status === "differs") return "failure";
  if (status === "skipped") return "skipped";
  return strict && unchecked.length > 0 ? "error" : "passed";
}

function testCase(array: ArrayResult, outcome: Outcome, { command }: Report): string {
  const opening = `    <testcase classname="santricity-access.${command}" name="${xml(array.name)}"`;
  const caseWith = (element: string): string => `${opening}>\n      ${element}\n    </testcase>`;
  const messages = [
    ...listMessages(array).map(({ level, text }) => `${level}: ${indented(text)}`),
    ...describeNotApplicable(array),
  ];
  if (outcome === "passed") {
    return messages.length === 0 ? `${opening}/>` : caseWith(`<system-out>${xml(messages.join("\n"))}</system-out>`);
  }
  const lines = [
    ...array.changes.flatMap((change) => changeLines(change, { drift: command === "drift" })),
    ...(array.impact ? impactLines(array.impact) : []),
  ];
  const details = [...messages, ...lines.map(plain)].join("\n");
  return caseWith(`<${outcome} message="${xml(chooseHeadline(array))}">${xml(details)}</${outcome}>`);
}

function chooseHeadline({ errors, refusals, changes, unchecked }: ArrayResult): string {
  const failure = errors[0] ?? refusals[0];
  if (failure) return failure.message;
  return changes.length > 0 ? changes.map(addressOf).join(", ") : unchecked.map(describeUnchecked).join(" ");
}
