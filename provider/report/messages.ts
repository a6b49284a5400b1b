import type { ArrayResult } from "../../schema/report.js";
import { describeUnchecked } from "./lines.js";

export interface Message {
  level: "warning" | "refused" | "error";
  /** Names the array and the resource. It may have several lines, and is not yet escaped. */
  text: string;
}

/** All that there is to say of an array besides its changes. What was not checked comes as warnings. */
export function listMessages(array: ArrayResult): Message[] {
  const unchecked = array.unchecked.map((entry): Message => ({
    level: "warning",
    text: `${array.name}: ${describeUnchecked(entry)}`,
  }));
  return [...unchecked, ...messagesBesidePlan(array)];
}

/** An array's warnings, refusals and errors, for a reader who also sees its plan, which says what was not checked. */
export function messagesBesidePlan({ name, warnings, unchecked, refusals, errors }: ArrayResult): Message[] {
  const about = (...parts: (string | undefined)[]): string => [name, ...parts].filter(Boolean).join(": ");
  return [
    // Some facts are both a warning and a reason why something was not checked. They are printed once.
    ...warnings
      .filter((warning) => unchecked.every(({ reason }) => reason !== warning))
      .map((warning): Message => ({ level: "warning", text: about(warning) })),
    ...refusals.map(({ guard, resource, message }): Message => ({
      level: "refused",
      text: about(guard && `guard ${guard}`, resource, message),
    })),
    ...errors.map(({ resource, message }): Message => ({ level: "error", text: about(resource, message) })),
  ];
}
