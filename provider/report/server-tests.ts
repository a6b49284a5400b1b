// Renders the outcome of an array's own tests of its directory servers and syslog targets.
import { partition } from "es-toolkit";
import type { Failure } from "../../schema/report.js";
import { addressOf } from "../plan/change.js";
import { json, markdown, oneLine } from "./escape.js";
import { fitMarkdown, MarkdownPart } from "./markdown-size.js";

export type ServerTestFormat = "text" | "json" | "markdown";

/** What an array found when it tested one of its directory servers or syslog targets. */
interface TestResult {
  resource: string;
  entry?: string;
  passed: boolean;
  step?: string;
  message?: string;
}

interface TestedArray {
  name: string;
  /** Undefined if the array could not be tested. */
  tests?: TestResult[];
  error?: Failure;
}

export function renderServerTests(tested: TestedArray[], format: ServerTestFormat): string {
  if (format === "json") {
    const arrays = tested.map(({ name, tests = [], error }) => ({ name, tests, errors: error ? [error] : [] }));
    return `${json({ version: 1, arrays }, 2)}\n`;
  }
  if (format === "text") return listTests(tested, oneLine, "", "  ");
  const [passed, failed] = partition(tested, ({ tests }) => tests?.every((test) => test.passed) ?? false);
  return fitMarkdown([
    new MarkdownPart("arrays that failed", true).add(listTests(failed, markdown, "- ", "  - ")),
    new MarkdownPart("arrays that passed").add(listTests(passed, markdown, "- ", "  - ")),
  ]);
}

function listTests(tested: TestedArray[], escape: (text: string) => string, heading: string, bullet: string): string {
  return tested
    .flatMap(({ name, tests }) => [
      heading + escape(name),
      ...describeTests(tests).map((line) => bullet + escape(line)),
    ])
    .map((line) => `${line}\n`)
    .join("");
}

function describeTests(tests: TestResult[] | undefined): string[] {
  if (!tests) return ["could not be tested"];
  return tests.length === 0 ? ["nothing to test"] : tests.map(describeTest);
}

function describeTest(test: TestResult): string {
  const verdict = test.passed ? "ok" : test.step ? `failed at ${test.step}` : "failed";
  return `${addressOf(test)}: ${verdict}${test.message ? `. ${test.message}` : ""}`;
}
