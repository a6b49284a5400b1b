// The text format of `doctor`.
import {
  needsMending,
  type ArrayDiagnosis,
  type Assumption,
  type Assumptions,
  type ControllerDiagnosis,
  type Finding,
  type Verdict,
} from "../doctor/diagnosis.js";
import { counted } from "../formats/words.js";
import type { Fact, Facts, Section, Tone } from "./blocks.js";
import { pageAsText } from "./text.js";

const tones: Record<Verdict | "settled", Tone> = {
  ok: "good",
  settled: "good",
  warning: "doubtful",
  problem: "bad",
  unknown: "faint",
};

const titles: Record<keyof Assumptions | "tokenScope", string> = {
  caseFlagSpelling: "case flag",
  caseFlagKept: "flag is kept",
  auditOrder: "audit order",
  auditTimeUnit: "audit times",
  lockoutTimeUnit: "lock-out time",
  signingCertificateForm: "IdP signing",
  tokenScope: "token scope",
};

export function doctorText(arrays: ArrayDiagnosis[], options: { colour: boolean }): string {
  const countToMend = arrays.filter(needsMending).length;
  const verdict = countToMend === 0 ? "nothing needs mending" : `${countToMend} with something to mend`;
  const summary = [`${counted(arrays.length, "array")}: ${verdict}.`];
  return [...pageAsText({ command: "doctor", summary, sections: arrays.map(arraySection) }, options)].join("");
}

function arraySection({ name, controllers, findings, tokenScope }: ArrayDiagnosis): Section {
  const ofArray = factsBlock("the array", findings, [assumptionFact("tokenScope", tokenScope)]);
  return { level: 1, heading: { name }, body: [...controllers.map(controllerBlock), ofArray] };
}

function controllerBlock({ url, position, findings, assumptions }: ControllerDiagnosis): Facts {
  const letter = position === 1 ? "A " : position === 2 ? "B " : "";
  const entries = Object.entries(assumptions ?? {}) as [keyof Assumptions, Assumption][];
  const assumed = entries.map(([name, assumption]) => assumptionFact(name, assumption));
  return factsBlock(`controller ${letter}${url}`, findings, assumed);
}

function factsBlock(name: string, findings: Finding[], assumed: Fact[]): Facts {
  const found = findings.map(({ verdict, check, message }) => createFact(verdict, check, message));
  return { kind: "facts", name, labelWidth: 15, facts: [...found, ...assumed] };
}

function assumptionFact(name: keyof typeof titles, { value, reason }: Assumption): Fact {
  if (value === "unknown") return createFact("unknown", titles[name], reason);
  return createFact("settled", titles[name], `${value}. ${reason}`);
}

function createFact(verdict: keyof typeof tones, label: string, message: string): Fact {
  return { verdict: { label: verdict, tone: tones[verdict] }, label, lines: message.split("\n") };
}
