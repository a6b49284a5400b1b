import type { ArrayResult } from "../../schema/report.js";

export interface Message {
  level: "warning" | "refused" | "error";
  /** Names the array and the resource. It may have several lines, and is not yet escaped. */
  text: string;
}

/** An array's warnings, refusals and errors. */
export function messagesOf({ name, warnings, refusals, errors }: ArrayResult): Message[] {
  const about = (...parts: (string | undefined)[]): string => [name, ...parts].filter(Boolean).join(": ");
  return [
    ...warnings.map((warning): Message => ({ level: "warning", text: about(warning) })),
    ...refusals.map(({ guard, resource, message }): Message => ({
      level: "refused",
      text: about(guard && `guard ${guard}`, resource, message),
    })),
    ...errors.map(({ resource, message }): Message => ({ level: "error", text: about(resource, message) })),
  ];
}
