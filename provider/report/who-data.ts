// The JSON and CSV formats of `who`. They repeat a table for each array, which can be huge, so they are given in pieces.
import type { Holder, WhoReport } from "../who/answer.js";
import { csvLine, json } from "./escape.js";

const rowsPerPiece = 1000;

/** One person to a line, which keeps a large answer small and easy to compare. */
export function* renderWhoJson({ from, arrays }: WhoReport): Generator<string> {
  const holderLine = cachedByHolder((holder) => `\n        ${json(holder)}`);
  yield `{\n  "version": 1,\n  "command": "who",\n  "from": ${json(from)},\n  "arrays": [`;
  for (const [index, { name, answer }] of arrays.entries()) {
    const { people, findings, notes, unknown } = answer;
    const fields = Object.entries({ name, complete: unknown.length === 0, unknown, findings, notes });
    const head = fields.map(([key, value]) => `\n      "${key}": ${json(value)},`).join("");
    yield `${index > 0 ? "," : ""}\n    {${head}\n      "people": [`;
    let separator = "";
    for (const piece of piecesOf(people)) {
      yield separator + piece.map(holderLine).join(",");
      separator = ",";
    }
    yield "\n      ]\n    }";
  }
  yield "\n  ]\n}\n";
}

/** What is unknown has a row without a person, so that a saved file never passes for the whole list. */
export function* renderWhoCsv({ arrays }: WhoReport): Generator<string> {
  const cellsAfterArray = cachedByHolder(({ name, source, server = "", roles, canLogIn, reason = "" }) =>
    csvLine([name, source, server, roles.join(" "), canLogIn === null ? "unknown" : canLogIn ? "yes" : "no", reason]),
  );
  yield csvLine(["array", "person", "source", "server", "roles", "canLogIn", "reason"]);
  for (const { name, answer } of arrays) {
    const arrayCell = `${csvLine([name]).slice(0, -"\r\n".length)},`;
    for (const reason of answer.unknown) yield csvLine([name, "", "", "", "", "unknown", reason]);
    for (const piece of piecesOf(answer.people)) yield arrayCell + piece.map(cellsAfterArray).join(arrayCell);
  }
}

function* piecesOf(people: Holder[]): Generator<Holder[]> {
  for (let start = 0; start < people.length; start += rowsPerPiece) yield people.slice(start, start + rowsPerPiece);
}

/** Arrays with the same settings share their `Holder` objects, so each row has to be rendered only once. */
function cachedByHolder(render: (holder: Holder) => string): (holder: Holder) => string {
  const rendered = new Map<Holder, string>();
  return (holder) => {
    if (!rendered.has(holder)) rendered.set(holder, render(holder));
    return rendered.get(holder) ?? "";
  };
}
