// The table of people and their roles, which `who` and `review` both show.
import type { AccessGroup } from "../../schema/review.js";
import { roleTitles } from "../../schema/roles.js";
import type { Block, Remark, Tone } from "./blocks.js";

/** A person or a mapping, with the fields that `who` and `review` have in common. */
type Holder = AccessGroup["people"][number];

export function holdersTable(people: Holder[]): Block {
  const rows = people.map((holder) => [
    holder.name,
    describeSource(holder),
    describeRoles(holder),
    describeLogin(holder),
  ]);
  return { kind: "table", headings: ["Person", "Through", "Roles", "Can log in"], rows };
}

/** What a reader of the table has to know: why it may be incomplete, what deserves a look, and what it assumes. */
export function holdersCaveats({
  unknown,
  findings,
  notes,
}: Record<"unknown" | "findings" | "notes", string[]>): Block {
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
