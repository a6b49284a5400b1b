import type { Facts } from "../facts.js";
import { unknown, type Judgement } from "../judgement.js";

/** A rule that holds for each controller is unknown if fewer were seen than any of the facts tells of. */
export function unseenControllers(facts: Facts, seen: number, advice?: string): Judgement[] {
  const { certificates, sshSwitches, timeSources } = facts;
  const count = Math.max(
    1,
    new Set(certificates.found.filter(({ use }) => use === "controller").map(({ place }) => place)).size,
    sshSwitches.value?.length ?? 0,
    timeSources.value?.length ?? 0,
  );
  return seen < count ? [unknown(`This was seen for ${seen} of ${count} controllers.`, advice)] : [];
}
