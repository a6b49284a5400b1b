import type { ControllerVisit } from "./visit.js";

/** NetApp names no tolerance for SAML. An assertion is mostly valid for a few minutes, so one minute leaves room. */
const maxOffsetSeconds = 60;

/** Compares the Date header of the quickest reply with this machine's clock. */
export function checkClock(visit: ControllerVisit, { usesSaml }: { usesSaml: boolean }): void {
  const [quickest] = visit.exchanges
    .map(({ date = "", sentAt, receivedAt }) => ({
      controllerTime: Date.parse(date),
      sentAt,
      tookMs: receivedAt - sentAt,
    }))
    .filter(({ controllerTime }) => !Number.isNaN(controllerTime))
    .sort((a, b) => a.tookMs - b.tookMs);
  if (!quickest) return visit.note("clock", "unknown", "Its replies carry no date.");

  // The header is cut to whole seconds, and was written at some moment between the request and the reply.
  const { controllerTime, sentAt, tookMs } = quickest;
  // The middle of both spans is the best guess. `|| 0` turns -0 into 0.
  const offset = Math.round((controllerTime + 500 - (sentAt + tookMs / 2)) / 1000) || 0;
  const uncertaintySeconds = Math.ceil(tookMs / 2000 + 0.5);
  visit.diagnosis.clockOffsetSeconds = offset;

  const distanceSeconds = Math.abs(offset);
  const found =
    distanceSeconds <= uncertaintySeconds
      ? "It agrees with this machine's."
      : `It is ${distanceSeconds} seconds ${offset > 0 ? "ahead of" : "behind"} this machine's.`;
  if (distanceSeconds - uncertaintySeconds <= maxOffsetSeconds) return visit.note("clock", "ok", found);
  const advice = "SAML logins fail when clocks disagree. Set up NTP on whichever of the two is wrong.";
  visit.note("clock", usesSaml ? "problem" : "warning", `${found} ${advice}`);
}
