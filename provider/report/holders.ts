// The table of people and their roles, which `who` and `review` both show.
import type { AccessGroup, ReviewedArray } from "../../schema/review.js";
import { roleTitles } from "../../schema/roles.js";
import { counted } from "../formats/words.js";
import type { Block, Remark, Tone } from "./blocks.js";

/** A person or a mapping, with the fields that `who` and `review` have in common. */
type Holder = AccessGroup["people"][number];

export const holderHeadings = ["Person", "Through", "Roles", "Can log in"];

export function holderCells(holder: Holder): string[] {
  return [nameOf(holder), describeSource(holder), describeRoles(holder), describeLogin(holder)];
}

/** What a reader of the table has to know: why it may be incomplete, what deserves a look, and what it assumes. */
export function holdersCaveats({
  unknown,
  findings,
  notes,
}: Pick<AccessGroup, "unknown" | "findings" | "notes">): Block {
  const labelled = (label: string, texts: string[], tone?: Tone): Remark[] =>
    texts.map((text) => ({ label, text, tone }));
  const remarks = [
    ...labelled("unknown", unknown, "bad"),
    ...labelled("warning", findings, "doubtful"),
    ...labelled("note", notes),
  ];
  return { kind: "remarks", remarks };
}

export function describeSource({ source, server }: Holder): string {
  if (server !== undefined) return `directory ${server}`;
  return source === "saml" ? "SAML" : source;
}

export function describeRoles({ roles, possibleRoles }: Holder): string {
  if (!possibleRoles) return listRoleTitles(roles);
  return `${roles.length > 0 ? `${listRoleTitles(roles)}; ` : ""}maybe ${listRoleTitles(possibleRoles)}`;
}

export function listRoleTitles(roles: string[]): string {
  const titles: Record<string, string> = roleTitles;
  return roles.map((role) => (Object.hasOwn(titles, role) ? titles[role] : role)).join(", ") || "(none)";
}

export function describeLogin({ canLogIn, reason }: Holder): string {
  return canLogIn ? "yes" : `${canLogIn === null ? "maybe" : "no"}: ${reason}`;
}

/** The arrays of one list of people, each with how far back its audit log goes. */
export type Logs = Pick<ReviewedArray, "name" | "loginsSince">[];

/** The latest login on any of the arrays. That there was none is said only for the time that all their logs cover. */
export function describeLastLogin({ isMapping, lastLogins = [] }: Holder, logs: Logs): string {
  const starts = logs.flatMap(({ loginsSince }) => loginsSince ?? []).sort();
  const latestStart = starts.at(-1);
  if (isMapping || latestStart === undefined) return "unknown";
  const gap = starts.length < logs.length ? `; unknown on ${counted(logs.length - starts.length, "array")}` : "";
  const last = lastLogins.toSorted((one, other) => Date.parse(one.time) - Date.parse(other.time)).at(-1);
  if (!last) return `none since ${toMinute(latestStart)}${gap}`;
  return `${toMinute(last.time)}${logs.length > 1 ? ` on ${last.array}` : ""}${gap}`;
}

function toMinute(time: string): string {
  return time.replace(/T(\d\d:\d\d).*Z$/, " $1");
}

export function nameOf({ name, displayName }: { name: string; displayName?: string }): string {
  return displayName ? `${name} (${displayName})` : name;
}
