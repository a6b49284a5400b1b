// `pulumi up --plan` holds each resource's checked inputs against the saved plan, and knows nothing of arrays. So under
// `--save-plan` and `--plan`, `check` adds an input that sums up what would be changed on the array. If the
// array has changed in between, the two sums differ, and Pulumi refuses. The write then does only what its own check found.
import type { DesiredArray } from "../../../schema/desired.js";
import type { Turn } from "../../engine/turn.js";
import { without, type Path, type Properties } from "../../formats/properties.js";
import type { Approval } from "../home/preview-files.js";
import { hasUnknowns, type Inputs } from "../model/inputs.js";
import { asSecret, unknownText } from "../model/wire-values.js";
import { hashOf, isApproved, listRisks, type Risk } from "./approvals.js";
import { allowedBy } from "./declaration.js";
import { computeDigests, withOldDigests } from "./digests.js";
import { toPlaces } from "./ignore-changes.js";
import type { Intent, Job } from "./intent.js";
import type { Run } from "./run.js";

export function usesSavedPlan({ approvals: { command } }: Run): boolean {
  return command.savesPlan || command.followsPlan;
}

/**
 * Reads the risks of a resource at its check. It gives none if another array may be answering, since no password may be sent
 * there before the guard has spoken. `wwn` is that of the array which answers.
 */
export async function checkRisks(
  job: Job,
  { olds, wwn, approval }: { olds?: Inputs; wwn?: string; approval: Approval },
): Promise<Risk[]> {
  const { run, handle, inputs } = job;
  const { urn } = inputs.header;
  const expectedWwn = olds?.wwn ?? run.notes.readWwn(urn) ?? (olds ? undefined : wwn);
  if (wwn !== expectedWwn && !allowedBy(inputs).includes("other-array")) return [];
  const risks = await handle.inTurn({ rank: -Infinity }, (turn) => readRisks(turn, job));
  run.approvals.checked.set(urn, { ...approval, changes: risks.map(({ hash }) => hash) });
  return risks.filter((risk) => !isApproved(risk, approval));
}

interface Findings {
  olds?: Inputs;
  /** The part of the inputs that is known. */
  desired?: DesiredArray;
  ignored: Path[];
  approval: Approval;
  risks?: Risk[];
}

/** The checked inputs as Pulumi is to save or compare them. An unknown value in a saved plan matches whatever the update finds. */
export async function forSavedPlan(inputs: Inputs, findings: Findings): Promise<Inputs> {
  const { olds, desired, ignored, approval, risks = [] } = findings;
  // Inputs that are not all known have no new digests yet, and the update would be refused for having them.
  const digests = hasUnknowns(inputs) ? await computeDigests(inputs, desired?.access ?? {}) : inputs.digests;
  const changesOnArray = sumUp(risks, approval, [olds, inputs]);
  return { ...withOldDigests({ ...inputs, digests }, olds, ignored), changesOnArray };
}

/** One text for each section. */
function sumUp(risks: Risk[], { unknownSections }: Approval, resources: (Inputs | undefined)[]): Properties {
  const isDiscreet = resources.some((inputs) => inputs?.header.discreet);
  const describe = (section: string): unknown => {
    const own = risks.filter((risk) => risk.section === section);
    const hash = hashOf(own.map((risk) => risk.hash).sort());
    // Pulumi prints both values when it refuses, even secret ones.
    return isDiscreet ? asSecret(hash) : `${describeRisks(own)} (${hash})`;
  };
  return Object.fromEntries([
    ...risks.map(({ section }): [string, unknown] => [section, describe(section)]),
    ...unknownSections.map((section): [string, unknown] => [section, unknownText]),
  ]);
}

export function describeRisks(risks: Risk[]): string {
  return [...new Set(risks.map(({ verb, address }) => `${verb} ${address}`))].sort().join(", ");
}

/** Those risks of a write that Pulumi has not held against the saved plan. */
export async function listUnplanned(job: Job, turn: Turn, risks: Risk[]): Promise<Risk[]> {
  const { approvals } = job.run;
  if (risks.length === 0 || !approvals.command.followsPlan) return [];
  const checked = approvals.checked.get(job.inputs.header.urn);
  // This leaves out the removal of what the program no longer declares, which the saved plan holds as a change of inputs.
  const found = await readRisks(turn, job);
  const unchecked = found.filter((risk) => !checked || !isApproved(risk, checked));
  return unchecked.filter(({ hash }) => risks.some((risk) => risk.hash === hash));
}

/** It goes by the program and the array alone, so that the order in which Pulumi sends resources makes no difference. */
async function readRisks(turn: Turn, { desired, inputs, ignored }: Intent): Promise<Risk[]> {
  if (inputs.type.onlyWatches) return [];
  // These hold only secrets, and comparing them would cost logins and handshakes.
  const access = without(desired.access, "localUsers", "serverCertificates");
  const scope = { partial: inputs.type.section !== undefined, ignored: toPlaces(inputs, ignored) };
  return listRisks(await turn.compare(access, scope));
}
