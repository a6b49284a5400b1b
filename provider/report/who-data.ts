import type { Holder, WhoReport } from "../who/answer.js";
import { csvLine, json } from "./escape.js";

// These formats repeat a table for each array, so they come in pieces, and each row is spelt out only once.

const rowsInPiece = 1000;

/** One person to a line, which keeps a large answer small and easy to compare. */
export function* renderWhoJson({ from, arrays }: WhoReport): Generator<string> {
  const lineOf = once((holder) => `\n        ${json(holder)}`);
  yield `{\n  "version": 1,\n  "command": "who",\n  "from": ${json(from)},\n  "arrays": [`;
  for (const [index, { name, answer }] of arrays.entries()) {
    const { people, findings, notes, unknown } = answer;
    const fields = Object.entries({ name, complete: unknown.length === 0, unknown, findings, notes });
    const head = fields.map(([key, value]) => `\n      "${key}": ${json(value)},`).join("");
    yield `${index > 0 ? "," : ""}\n    {${head}\n      "people": [`;
    for (let start = 0; start < people.length; start += rowsInPiece) {
      yield `${start > 0 ? "," : ""}${people
        .slice(start, start + rowsInPiece)
        .map(lineOf)
        .join(",")}`;
    }
    yield "\n      ]\n    }";
  }
  yield "\n  ]\n}\n";
}

/** What is unknown has a row without a person, so that a saved file never passes for the whole list. */
export function* renderWhoCsv({ arrays }: WhoReport): Generator<string> {
  const restOf = once(({ name, source, server = "", roles, canLogIn, reason = "" }) =>
    csvLine([name, source, server, roles.join(" "), canLogIn === null ? "unknown" : canLogIn ? "yes" : "no", reason]),
  );
  yield csvLine(["array", "person", "source", "server", "roles", "canLogIn", "reason"]);
  for (const { name, answer } of arrays) {
    const opening = `${csvLine([name]).slice(0, -"\r\n".length)},`;
    for (const reason of answer.unknown) yield csvLine([name, "", "", "", "", "unknown", reason]);
    for (let start = 0; start < answer.people.length; start += rowsInPiece) {
      yield (
        opening +
        answer.people
          .slice(start, start + rowsInPiece)
          .map(restOf)
          .join(opening)
      );
    }
  }
}

function once(spell: (holder: Holder) => string): (holder: Holder) => string {
  const spelt = new Map<Holder, string>();
  return (holder) => {
    if (!spelt.has(holder)) spelt.set(holder, spell(holder));
    return spelt.get(holder) ?? "";
  };
}
