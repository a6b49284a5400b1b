// The text and Markdown of `doctor`. An array with nothing to mend is one line, unless details are asked for.
import { partition, uniq } from "es-toolkit";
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
import { pageAsMarkdown, pageAsText, type Fact, type Facts, type Remark, type Section, type Tone } from "./blocks.js";
import { groupBy } from "./groups.js";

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

interface Options {
  format: "text" | "markdown";
  colour: boolean;
  details: boolean;
}

export function renderDoctor(arrays: ArrayDiagnosis[], documentErrors: string[], options: Options): string {
  const [ailing, healthy] = partition(arrays, needsMending);
  const verdict = ailing.length === 0 ? "nothing needs mending" : `${ailing.length} with something to mend`;
  const page = { command: "doctor", summary: [`${counted(arrays.length, "array")}: ${verdict}.`] };
  const ofAiling = ailing.map(arraySection);
  const ofHealthy = options.details ? healthy.map(arraySection) : overview(healthy);
  // A terminal shows the end of a long output, and a comment keeps the start.
  if (options.format === "text")
    return [...pageAsText({ ...page, sections: [...ofHealthy, ...ofAiling] }, options)].join("");
  const errors = documentErrors.map((text) => ({ label: "error", text }));
  const others: Section[] =
    ailing.length > 0 && healthy.length > 0 ? [{ level: 1, heading: { name: "Healthy arrays" } }] : [];
  return pageAsMarkdown({ ...page, errors, sections: [...ofAiling, ...others, ...ofHealthy] });
}

/** A line for each array, and then each warning once, with the arrays that have it. */
function overview(healthy: ArrayDiagnosis[]): Section[] {
  if (healthy.length === 0) return [];
  const found = healthy.flatMap((array) =>
    findingsOf(array, "warning").map(({ message }) => ({ name: array.name, message })),
  );
  const warnings = groupBy(found, ({ message }) => message).map((alike): Remark => {
    const names = uniq(alike.map(({ name }) => name)).join(", ");
    return { label: "warning", tone: tones.warning, text: `${names}: ${alike[0].message.replaceAll("\n", " ")}` };
  });
  return [{ level: 1, body: [{ kind: "remarks", remarks: [...healthy.map(healthyLine), ...warnings] }] }];
}

function healthyLine(array: ArrayDiagnosis): Remark {
  const list = (label: string, items: string[]): string[] =>
    items.length > 0 ? [`${label} ${uniq(items).join(", ")}`] : [];
  const checksWith = (verdict: Verdict): string[] => findingsOf(array, verdict).map(({ check }) => check);
  const versions = array.controllers.flatMap(({ firmware }) => firmware ?? []);
  const parts = [
    counted(array.controllers.length, "controller"),
    ...list("firmware", versions),
    ...list("warning:", checksWith("warning")),
    ...list("unknown:", checksWith("unknown")),
  ];
  return { label: "ok", tone: tones.ok, text: `${array.name} (${parts.join("; ")})` };
}

function findingsOf({ findings, controllers }: ArrayDiagnosis, verdict: Verdict): Finding[] {
  return [...controllers.flatMap((each) => each.findings), ...findings].filter((each) => each.verdict === verdict);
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
