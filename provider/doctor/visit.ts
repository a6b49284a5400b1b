// The visit to one controller, and its checks that come before any credentials are sent: reachable, trusted, right array.
import { isPinned, type Trust } from "../api/agent.js";
import { reachabilityAdvice } from "../api/connection-advice.js";
import type { Controller, Exchange } from "../api/controller.js";
import { hasCode, PassingFault, UntrustedCertificate } from "../api/errors.js";
import { identify, withSecondTry, type About } from "../api/identify.js";
import type { SameArrays } from "../engine/same-arrays.js";
import { failureOf } from "../plan/failure.js";
import type { CheckName, ControllerDiagnosis, Verdict } from "./diagnosis.js";

/** The work on one controller: what it has answered so far, and what was found. */
export class ControllerVisit {
  readonly diagnosis: ControllerDiagnosis;
  /** Set once it has said which array it is. */
  about?: About;

  constructor(
    readonly controller: Controller,
    readonly exchanges: Exchange[],
  ) {
    this.diagnosis = { url: controller.url, sections: [], findings: [] };
  }

  /** Several checks may stumble over one reply, which is then named once. */
  note(check: CheckName, verdict: Verdict, message: string): void {
    const { findings } = this.diagnosis;
    if (!findings.some((finding) => finding.check === check && finding.message === message))
      findings.push({ check, verdict, message });
  }

  /** Gives nothing if the read fails, so that no failure hides the other checks. */
  async tryReading<Result>(read: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await read();
    } catch (error) {
      this.noteFailedRead(error);
      return undefined;
    }
  }

  /** A missing feature or a missing role is not noted here, since the checks of sections and roles report those. */
  noteFailedRead(error: unknown): void {
    const { code, message } = failureOf(error);
    if (code !== "unsupported" && code !== "forbidden") this.note("replies", "problem", message);
  }
}

const retryPauseMs = 200;

/** Asks the controller which array it is. Gives the reason if its certificate is not trusted. */
export async function makeContact(
  visit: ControllerVisit,
  trust: Trust = {},
): Promise<UntrustedCertificate | undefined> {
  try {
    visit.about = await withSecondTry(() => identify(visit.controller), retryPauseMs);
    Object.assign(visit.diagnosis, { position: visit.about.position, wwn: visit.about.wwn });
    noteReached(visit, trust);
  } catch (error) {
    if (error instanceof UntrustedCertificate) {
      visit.note("reachable", "ok", "It answers.");
      visit.note("trusted", "problem", `Its certificate is not trusted (${error.message}), so nothing was sent to it.`);
      return error;
    }
    if (error instanceof PassingFault) {
      const advice = ["Check the address and the network.", ...reachabilityAdvice(visit.controller)].join(" ");
      visit.note("reachable", "problem", `It cannot be used: ${error.message}. ${advice}`);
    } else if (visit.exchanges.length === 0) {
      visit.note("reachable", "problem", failureOf(error).message);
    } else {
      noteReached(visit, trust);
      visit.note(hasCode(error, "wrong-array") ? "array" : "replies", "problem", failureOf(error).message);
    }
  }
  return undefined;
}

/**
 * Gives the controllers that may be sent credentials. `seen` is shared by the run, and shows when two entries
 * lead to one array.
 */
export function checkSameArray(
  visits: ControllerVisit[],
  entry: { name: string; wwn?: string },
  seen: SameArrays<{ name: string; wwn: string }>,
): ControllerVisit[] {
  const answering = visits.filter(({ about }) => about);
  return answering.filter((visit) => {
    const { wwn, position } = visit.diagnosis;
    const other = answering.find((each) => each !== visit)?.diagnosis;
    const refuse = (cause: string, advice: string): false => {
      visit.note("array", "problem", `${cause}, so no credentials were sent to it. ${advice}`);
      return false;
    };

    if (entry.wwn !== undefined && wwn !== entry.wwn) {
      const found = wwn === undefined ? "It does not tell its WWN" : `It is the array with WWN ${wwn}`;
      const advice = "Check the address, or correct `wwn` if the array was replaced.";
      return refuse(`${found}, and this entry is for WWN ${entry.wwn}`, advice);
    }
    if (wwn === undefined) {
      visit.note("array", "unknown", "It does not tell which array it is.");
      return true;
    }
    // Without `wwn` nothing says which of the two arrays is meant, so neither is given the password.
    if (entry.wwn === undefined && other?.wwn !== undefined && other.wwn !== wwn) {
      return refuse(`It has WWN ${wwn}, and ${other.url} has ${other.wwn}`, "List the two controllers of one array.");
    }
    const owner = seen.add({ name: entry.name, wwn }).name;
    if (owner !== entry.name) {
      return refuse(`It is the same array as ${owner} (WWN ${wwn})`, "Keep one entry, with both controllers.");
    }

    if (position !== undefined && other?.wwn === wwn && other.position === position) {
      const advice = "Give the other controller's address, so that there is one to fail over to.";
      visit.note("array", "problem", `Both addresses lead to the same controller. ${advice}`);
    } else if (entry.wwn !== undefined) visit.note("array", "ok", `WWN ${wwn}, as the document says.`);
    else if (other?.wwn === wwn) visit.note("array", "ok", `WWN ${wwn}, the same as the other controller's.`);
    else visit.note("array", "unknown", `WWN ${wwn}. Set \`wwn\`, so that there is something to compare it with.`);
    return true;
  });
}

function noteReached(visit: ControllerVisit, trust: Trust): void {
  visit.note("reachable", "ok", "It answers.");
  if (trust.insecure) {
    const risk = "With `tls.insecure`, anyone on the network path can read the password.";
    visit.note("trusted", "warning", `${risk} Name the fingerprints or the CA instead.`);
  } else if (isPinned(trust, visit.controller.lastCertificate))
    visit.note("trusted", "ok", "Its fingerprint is in the list.");
  else visit.note("trusted", "ok", "A trusted CA vouches for it.");
}
