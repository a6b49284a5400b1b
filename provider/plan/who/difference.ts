import type { Impact } from "../../../schema/report.js";
import { remember } from "../../identity/remember.js";
import type { Source } from "../directory-query.js";
import { gapsOf, type Directories, type Survey } from "./directories.js";
import { byPower, compareText, mostFrom, type Standing } from "./standing.js";

/** One server's answer. Without a survey, or beyond an incomplete one, anyone may have all that its mappings give. */
interface Side {
  survey?: Survey;
  unlisted: string[];
  gaps: string[];
}

type Bounds = Pick<Standing, "effective" | "possible">;

/**
 * Who gains and loses which role when one set of servers replaces another. Someone is named only where that is certain;
 * whatever stands in the way of certainty is in `unknown`. With `recheck`, unchanged LDAPS servers are asked too.
 */
export async function compareSources(
  before: Source[],
  after: Source[],
  directories: Directories,
  { recheck }: { recheck: boolean },
): Promise<Impact> {
  const domains = changedDomains(before, after, recheck);
  const sidesOf = (sources: Source[]): Promise<Side[]> => Promise.all(sources.map((each) => sideOf(each, directories)));
  const asked = await Promise.all(
    domains.map(async ({ domain, now, later }) => ({ domain, now: await sidesOf(now), later: await sidesOf(later) })),
  );

  const roles = new Map<string, Impact["roles"][number]>();
  const entryOf = (role: string): Impact["roles"][number] =>
    remember(roles, role, () => ({ role, gain: [], lose: [] }));
  for (const { domain, now, later } of asked) {
    const [had, has] = [boundsOf(now), boundsOf(later)];
    for (const [key, username] of namesIn([...later, ...now])) {
      const [from, to, name] = [had(key), has(key), `${username}@${domain}`];
      for (const role of to.effective) if (!from.possible.includes(role)) entryOf(role).gain.push(name);
      for (const role of from.effective) if (!to.possible.includes(role)) entryOf(role).lose.push(name);
    }
  }
  const gaps = (side: "now" | "later"): Set<string> =>
    new Set(asked.flatMap((each) => each[side].flatMap((one) => one.gaps)));
  return {
    roles: [...roles.values()].sort((a, b) => byPower(a.role, b.role)),
    unknown: labelled(gaps("now"), gaps("later")),
  };
}

/** Of the domains that lead to the same servers, both before and after, the first stands for all. */
function changedDomains(
  before: Source[],
  after: Source[],
  recheck: boolean,
): { domain: string; now: Source[]; later: Source[] }[] {
  // Without a query, only its id tells one directory from another.
  const keyOf = (sources: Source[]): string =>
    JSON.stringify(sources.map(({ id, query, mappings }) => JSON.stringify([query ?? id, mappings])).sort());
  const seen = new Set<string>();
  return [...new Set([...after, ...before].flatMap(({ domains }) => domains))].flatMap((domain) => {
    const serving = (sources: Source[]): Source[] =>
      sources.filter(({ domains, mappings }) => domains.includes(domain) && mostFrom(mappings).length > 0);
    const [now, later] = [serving(before), serving(after)];
    const doubted = recheck && later.some(({ query }) => !query || /^ldaps:/i.test(query.url));
    const key = keyOf(now) + keyOf(later);
    if (seen.has(key) || (keyOf(now) === keyOf(later) && !doubted)) return [];
    seen.add(key);
    return [{ domain, now, later }];
  });
}

async function sideOf(source: Source, directories: Directories): Promise<Side> {
  const asked = await directories.survey(source);
  const whole = asked.answer !== undefined && asked.answer.incomplete === undefined;
  return { survey: asked.answer, unlisted: whole ? [] : mostFrom(source.mappings), gaps: await gapsOf(source, asked) };
}

/** A role counts if any of a domain's servers gives it. */
function boundsOf(sides: Side[]): (key: string) => Bounds {
  const lookUps = sides.map(({ survey, unlisted }) => {
    const known = new Map<string, Bounds>();
    for (const person of survey?.people ?? []) {
      const key = person.username.toLowerCase();
      if (survey) known.set(key, union(known.get(key), survey.judge(person)));
    }
    return { known, stranger: { effective: [], possible: unlisted } };
  });
  const nothing: Bounds = { effective: [], possible: [] };
  return (key) =>
    lookUps.reduce<Bounds | undefined>(
      (sum, { known, stranger }) => union(sum, known.get(key) ?? stranger),
      undefined,
    ) ?? nothing;
}

function union(one: Bounds | undefined, other: Bounds): Bounds {
  if (!one) return other;
  return {
    effective: [...new Set([...one.effective, ...other.effective])],
    possible: [...new Set([...one.possible, ...other.possible])],
  };
}

/** Those with a role on any side, in order: each name in lower case, and as the directory spells it. */
function namesIn(sides: Side[]): [string, string][] {
  const names = new Map<string, string>();
  for (const { survey } of sides) {
    const holders = survey?.people.filter((person) => survey.judge(person).effective.length > 0) ?? [];
    for (const { username } of holders) names.set(username.toLowerCase(), username);
  }
  return [...names].sort(([a], [b]) => compareText(a, b));
}

function labelled(now: Set<string>, later: Set<string>): string[] {
  return [...new Set([...now, ...later])].map((gap) => {
    if (now.has(gap) && later.has(gap)) return gap;
    return `${now.has(gap) ? "who has access now" : "who has access afterwards"}: ${gap}`;
  });
}
