// The fixed texts that take a secret's place. Pulumi's stored states hold both, so neither can ever be reworded.

/** For a secret that was deliberately not read, or not stored. */
export const unread = "unread";

/** For a secret that Pulumi is to leave as the array has it. */
export const standIn = "(on the array)";

export function isStandIn(text: string | undefined): boolean {
  return text === unread || text === standIn;
}
