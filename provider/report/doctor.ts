import picocolors from "picocolors";
import {
  needsMending,
  type ArrayDiagnosis,
  type Assumption,
  type Assumptions,
  type ControllerDiagnosis,
  type Finding,
  type Verdict,
} from "../doctor/diagnosis.js";
import { oneLine } from "./escape.js";
import { counted } from "../formats/words.js";

type Painters = Record<Verdict | "settled", (text: string) => string>;

const titles: Record<keyof Assumptions | "tokenScope", string> = {
  caseFlagSpelling: "case flag",
  caseFlagKept: "flag is kept",
  auditOrder: "audit order",
  auditTimeUnit: "audit times",
  lockoutTimeUnit: "lock-out time",
  signingCertificateForm: "IdP signing",
  tokenScope: "token scope",
};

const verdictWidth = 9;
const titleWidth = 15;

export function doctorText(arrays: ArrayDiagnosis[], { colour }: { colour: boolean }): string {
  const { green, yellow, red, dim } = picocolors.createColors(colour);
  const painters: Painters = { ok: green, settled: green, warning: yellow, problem: red, unknown: dim };
  const blocks = arrays.map((array) =>
    [
      oneLine(array.name),
      ...array.controllers.flatMap((controller) => controllerLines(controller, painters)),
      "  the array",
      ...array.findings.map((finding) => findingLine(finding, painters)),
      assumptionLine("tokenScope", array.tokenScope, painters),
    ].join("\n"),
  );
  const countToMend = arrays.filter(needsMending).length;
  const verdict = countToMend === 0 ? "nothing needs mending" : `${countToMend} with something to mend`;
  return `${[...blocks, `${counted(arrays.length, "array")}: ${verdict}.`].join("\n\n")}\n`;
}

function controllerLines({ url, position, findings, assumptions }: ControllerDiagnosis, painters: Painters): string[] {
  const letter = position === 1 ? "A " : position === 2 ? "B " : "";
  const names = Object.keys(assumptions ?? {}) as (keyof Assumptions)[];
  return [
    `  controller ${letter}${oneLine(url)}`,
    ...findings.map((finding) => findingLine(finding, painters)),
    ...(assumptions ? names.map((name) => assumptionLine(name, assumptions[name], painters)) : []),
  ];
}

function findingLine({ check, verdict, message }: Finding, painters: Painters): string {
  return line(verdict, check, message, painters);
}

function assumptionLine(name: keyof typeof titles, { value, reason }: Assumption, painters: Painters): string {
  if (value === "unknown") return line("unknown", titles[name], reason, painters);
  return line("settled", titles[name], `${value}. ${reason}`, painters);
}

/** A message's later lines stay in its column, so that none passes for a finding of its own. */
function line(verdict: keyof Painters, title: string, message: string, painters: Painters): string {
  const indent = "    ";
  const text = message
    .split("\n")
    .map(oneLine)
    .join(`\n${indent}${" ".repeat(verdictWidth + titleWidth)}`);
  return `${indent}${painters[verdict](verdict.padEnd(verdictWidth))}${title.padEnd(titleWidth)}${text}`;
}
