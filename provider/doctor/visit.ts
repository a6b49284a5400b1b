import type { Controller, Exchange } from "../api/controller.js";
import type { About } from "../api/identify.js";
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
