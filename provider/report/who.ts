// The formats of `who`. Each is given in pieces, since a fleet's tables may not fit in memory at once.
import { chunk, memoize } from "es-toolkit";
import { counted } from "../formats/words.js";
import type { Holder, WhoReport } from "../who/answer.js";
import { groupByAnswer } from "../who/equal-answers.js";
import { pageAsMarkdown, pageAsText, type Block, type Fact, type Page, type Section } from "./blocks.js";
import { csvLine, json } from "./escape.js";
import {
  describeLogin,
  describeRoles,
  describeSource,
  holderCells,
  holderHeadings,
  holdersCaveats,
  listRoleTitles,
} from "./holders.js";

export function renderWhoText(report: WhoReport, options: { colour: boolean }): Iterable<string> {
  return pageAsText(buildPage(report), options);
}

export function renderWhoMarkdown(report: WhoReport): Iterable<string> {
  return [pageAsMarkdown(buildPage(report))];
}

function buildPage(report: WhoReport): Page {
  return { command: "who", summary: [summarise(report)], sections: answerSections(report) };
}

function* answerSections({ arrays, explains }: WhoReport): Generator<Section> {
  for (const { names, answer } of groupByAnswer(arrays)) {
    yield {
      level: 1,
      heading: { name: names.join(", "), tone: "strong" },
      body: explains
        ? answer.people.map(explainHolder)
        : [{ kind: "table", headings: holderHeadings, rows: answer.people.map(holderCells) }],
      caveats: [holdersCaveats({ ...answer, findings: answer.findings.map(({ message }) => message) })],
    };
  }
}

function summarise({ arrays, from }: WhoReport): string {
  const count = counted(arrays.length, "array");
  const incomplete = arrays.filter(({ answer }) => answer.unknown.length > 0).length;
  const gap = incomplete > 0 ? ` The answer is incomplete for ${incomplete}.` : "";
  return `${count}, by the settings ${from === "live" ? "in force" : "in the document"}.${gap}`;
}

function explainHolder(holder: Holder): Block {
  const { name, source, dn, groups, matched } = holder;
  const orNone = (values: string[] | undefined): string[] => (values?.length === 0 ? ["(none)"] : (values ?? []));
  const facts: Fact[] = [
    { label: "Through", lines: [describeSource(holder)] },
    { label: "Entry", lines: dn === undefined ? [] : [dn] },
    { label: source === "saml" ? "Attributes" : "Groups", lines: orNone(groups) },
    { label: "Matched", lines: orNone(matched?.map((match) => `${match.mapping}: ${listRoleTitles(match.roles)}`)) },
    { label: "Roles", lines: [describeRoles(holder)] },
    { label: "Can log in", lines: [describeLogin(holder)] },
  ];
  return { kind: "facts", label: "Person", name, labelWidth: 12, facts: facts.filter(({ lines }) => lines.length > 0) };
}

const rowsPerPiece = 1000;

/** One person to a line, which keeps a large answer small and easy to compare. */
export function* renderWhoJson({ from, arrays }: WhoReport): Generator<string> {
  // Arrays with the same settings share their `Holder` objects, so each row has to be rendered only once.
  const holderLine = memoize((holder: Holder) => `\n        ${json(holder)}`);
  yield `{\n  "version": 1,\n  "command": "who",\n  "from": ${json(from)},\n  "arrays": [`;
  for (const [index, { name, answer }] of arrays.entries()) {
    const { people, findings, notes, unknown } = answer;
    const fields = Object.entries({ name, complete: unknown.length === 0, unknown, findings, notes });
    const head = fields.map(([key, value]) => `\n      "${key}": ${json(value)},`).join("");
    yield `${index > 0 ? "," : ""}\n    {${head}\n      "people": [`;
    for (const [position, piece] of chunk(people, rowsPerPiece).entries()) {
      yield (position > 0 ? "," : "") + piece.map(holderLine).join(",");
    }
    yield "\n      ]\n    }";
  }
  yield "\n  ]\n}\n";
}

/** Each unknown gets a row without a person, so that nobody takes an incomplete file for the whole list. */
export function* renderWhoCsv({ arrays }: WhoReport): Generator<string> {
  const cellsAfterArray = memoize(({ name, source, server = "", roles, canLogIn, reason = "" }: Holder) =>
    csvLine([name, source, server, roles.join(" "), canLogIn === null ? "unknown" : canLogIn ? "yes" : "no", reason]),
  );
  yield csvLine(["array", "person", "source", "server", "roles", "canLogIn", "reason"]);
  for (const { name, answer } of arrays) {
    const arrayCell = `${csvLine([name]).slice(0, -"\r\n".length)},`;
    for (const reason of answer.unknown) yield csvLine([name, "", "", "", "", "unknown", reason]);
    for (const piece of chunk(answer.people, rowsPerPiece))
      yield arrayCell + piece.map(cellsAfterArray).join(arrayCell);
  }
}
