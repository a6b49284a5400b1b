// Makes the document that puts back what some plans are about to change.
import { groupBy, memoize } from "es-toolkit";
import { Document } from "yaml";
import type { Plan } from "../../../schema/plan.js";
import type { Wave } from "../../../schema/rollout.js";
import { load, type Loaded } from "../../engine/document.js";
import type { Session } from "../../engine/session.js";
import { withValueAt, type Properties } from "../../formats/properties.js";
import { replaceUnread, type Variable } from "../variables.js";
import { createNode, printDocument } from "../yaml-nodes.js";
import { coverageKey, describeCoverage } from "./coverage.js";
import { UndoReferences } from "./references.js";
import { findWayBack, type Lost, type Restored } from "./sections.js";

export interface Undo {
  text: string;
  /** What cannot be restored, and why. */
  losses: (Lost & { arrays: string[] })[];
  variables: Variable[];
  /** The arrays that could not be read. If there are any, the text is incomplete. */
  failures: { array: string; message: string }[];
}

interface Entry {
  name: string;
  connection: Properties;
  access: Properties;
}

/** `loaded` needs the option `asWritten`. `movePath` gives the path of a `{ file }` as the new document has to write it. */
export async function makeUndo(
  session: Session,
  plans: Plan[],
  { arrays, waves, written = new Map() }: Loaded,
  movePath: (path: string) => string,
): Promise<Undo> {
  const wwns = new Map(plans.map(({ result }) => [result.name, result.wwn]));
  const outcomes = await session.beforeApply(
    arrays.filter(({ name }) => wwns.has(name)),
    async ({ array, steps }, target) => ({ target, parts: await findWayBack(array, steps), login: array.login }),
  );
  const references = new UndoReferences(written, movePath);
  const findProblem = createChecker();
  const entries: Entry[] = [];
  const lost: (Lost & { array: string })[] = [];

  for (const { name, value: found } of outcomes) {
    if (!found) continue;
    const connection = references.connectionOf(found.target, wwns.get(name), found.login?.current);
    let access: Properties = {};
    for (const part of found.parts) {
      const loss = "reason" in part ? part : await findProblem(part);
      if (loss) lost.push({ ...loss, array: name });
      else if ("path" in part) access = withValueAt(access, part.path, part.value);
    }
    if (access.directoryServers) access.directoryServers = references.withBindPasswords(name, access.directoryServers);
    entries.push({ name, connection, access });
  }

  const document = new Document(undefined, { schema: "failsafe" });
  document.contents = createNode({
    version: 1,
    ...arrange(entries),
    rollout: keepWaves(waves, new Set(wwns.keys())),
    [coverageKey]: describeCoverage(plans),
  });
  const alike = Object.values(groupBy(lost, ({ address, reason }) => `${address}: ${reason}`));
  return {
    text: printDocument(document, ""),
    losses: alike.flatMap((group) =>
      group.slice(0, 1).map(({ address, reason }) => ({ address, reason, arrays: group.map(({ array }) => array) })),
    ),
    variables: references.listVariables(),
    failures: outcomes.flatMap(({ name, error }) => (error ? [{ array: name, message: error.message }] : [])),
  };
}

/** An array may hold a value that no document can. That must not spoil the way back for all the rest. */
function createChecker(): (part: Restored) => Promise<Lost | undefined> {
  const check = memoize(async (sections: string) => {
    const array = { controllers: ["array"], auth: { password: "" }, access: JSON.parse(sections) as unknown };
    const { problems } = await load({ object: { version: 1, arrays: { array } } }, { secrets: false });
    return problems.find(({ severity }) => severity === "error")?.message;
  });
  return async ({ path, value }) => {
    const withPlaceholders = replaceUnread(value, () => ({ env: "SECRET" }));
    const problem = await check(JSON.stringify(withValueAt({}, path, withPlaceholders)));
    if (problem === undefined) return undefined;
    return { address: path.join("."), reason: `A document cannot declare what the array has there now. ${problem}` };
  };
}

/** Arrays that go back to the same sections share a profile, which keeps a fleet's document short. */
function arrange(entries: Entry[]): { profiles?: Properties; arrays: Properties } {
  const withSections = entries.filter(({ access }) => Object.keys(access).length > 0);
  const groups = Object.values(groupBy(withSections, ({ access }) => JSON.stringify(access)));
  const profiles: Properties = {};
  const sectionsOf = new Map<Entry, Properties>();
  for (const group of groups) {
    const profile = `before-${Object.keys(profiles).length + 1}`;
    if (group.length > 1) profiles[profile] = group[0]?.access;
    for (const entry of group)
      sectionsOf.set(entry, group.length > 1 ? { profiles: [profile] } : { access: entry.access });
  }
  return {
    ...(Object.keys(profiles).length > 0 && { profiles }),
    arrays: Object.fromEntries(entries.map((entry) => [entry.name, { ...entry.connection, ...sectionsOf.get(entry) }])),
  };
}

function keepWaves(waves: Wave[] | undefined, names: Set<string>): Wave[] | undefined {
  return waves
    ?.map((wave) => ({ ...wave, arrays: wave.arrays.filter((name) => names.has(name)) }))
    .filter(({ arrays }) => arrays.length > 0);
}
