import type { Failure } from "../../schema/report.js";
import { ArrayError } from "../api/errors.js";

/** Why SAML is not enabled after a failure: once it is, this tool may be unable to log in and mend what has failed. */
export const noIrreversibleStepAfterFailure =
  "This cannot be undone, so it is not done while another section fails. Mend that section, or take it out of the document.";

/** An error as a report shows it. Anything but an ArrayError is a bug of ours, and still must not stop the other arrays. */
export function failureOf(error: unknown, resource?: string): Failure {
  if (error instanceof ArrayError) return { code: error.code, resource, message: error.message };
  return { code: "internal", resource, message: error instanceof Error ? error.message : String(error) };
}
