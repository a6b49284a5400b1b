// Plans and applies on a client of Pulumi's own pool, which the engine's session does not hold yet.
import type { Desired } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { isReady, toPlan } from "../../engine/plan.js";
import { applyPlan as applyApproved, startResult } from "../../plan/apply.js";
import { draftPlan, type Draft, type DraftOptions } from "../../plan/draft.js";
import type { Scope } from "../../plan/steps.js";
import { createDirectories } from "../../who/directories.js";

export type Plan = Draft;

export function planArray(array: ArrayClient, name: string, access: Desired, options: Scope & DraftOptions = {}): Promise<Plan> {
  return draftPlan(name, { array, access, scope: options, options, directories: createDirectories(array.binds) });
}

export async function applyPlan(draft: Plan, { stop }: { stop: AbortSignal }): Promise<void> {
  const plan = toPlan(draft);
  draft.result = isReady(plan) ? await applyApproved(plan, draft, stop) : startResult(plan);
}
