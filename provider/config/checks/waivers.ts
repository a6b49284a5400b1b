// Checks what the schema cannot say about a waiver. A value of the wrong type is left to the check of the shape.
import { suggest, type Problems } from "../problems.js";
import { childOf, entriesOf, itemsOf, type Tree } from "../tree.js";

export function checkWaivers(document: Tree, problems: Problems): void {
  const waivers = childOf(document, "waivers");
  const names = [...entriesOf(childOf(document, "arrays")).keys()];
  for (const waiver of waivers ? itemsOf(waivers) : []) {
    for (const { origin, text } of textsAt(waiver, "arrays")) {
      if (names.length === 0 || names.includes(text)) continue;
      problems.error(origin, `There is no array "${text}". ${suggest(text, names)}`);
    }
    for (const { origin, text } of textsAt(waiver, "reason")) {
      if (text.trim() === "") problems.error(origin, "The reason is empty. Say why the rule is not met.");
    }
    for (const { origin, text } of textsAt(waiver, "until")) {
      if (isDay(text)) continue;
      problems.error(origin, "This is not a day of the calendar. Write the waiver's last day like 2027-03-31.");
    }
  }
}

function textsAt(waiver: Tree, key: string): { origin: Tree["origin"]; text: string }[] {
  const field = childOf(waiver, key);
  return (field ? itemsOf(field) : []).flatMap((item) =>
    item.kind === "scalar" && typeof item.value === "string" ? [{ origin: item.origin, text: item.value }] : [],
  );
}

/** Date takes 30 February for a day in March, so the day has to come back as it was written. */
function isDay(text: string): boolean {
  const day = new Date(text);
  return /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(day.getTime()) && day.toISOString().startsWith(text);
}
