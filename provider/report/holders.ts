// The table of people and their roles, which `who` and `review` both show.
import { roleTitles } from "../../schema/roles.js";
import { markdown, oneLine } from "./escape.js";

/** A person or a mapping, with the fields that `who` and `review` have in common. */
interface Holder {
  name: string;
  source: string;
  server?: string;
  roles: string[];
  possibleRoles?: string[];
  canLogIn: boolean | null;
  reason?: string;
}

const headings = ["Person", "Through", "Roles", "Can log in"];
const maxColumnWidth = 60;

export function holdersText(people: Holder[]): string[] {
  if (people.length === 0) return [];
  const rows = [headings, ...people.map((holder) => holderCells(holder).map(oneLine))];
  const widthOf = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = headings.slice(0, -1).map((_, column) => Math.min(widthOf(column), maxColumnWidth));
  return rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  "));
}

export function holdersMarkdown(people: Holder[]): string {
  if (people.length === 0) return "";
  const rows = [headings, headings.map(() => "---"), ...people.map((holder) => holderCells(holder).map(markdown))];
  return rows.map((row) => `| ${row.join(" | ")} |`).join("\n");
}

function holderCells(holder: Holder): string[] {
  return [holder.name, describeSource(holder), describeRoles(holder), describeLogin(holder)];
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
