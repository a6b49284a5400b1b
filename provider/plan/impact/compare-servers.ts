import type { Impact } from "../../../schema/report.js";
import { getOrCreate } from "../../formats/cache.js";
import type { ServerSettings } from "../../who/server-settings.js";
import type { Flag } from "../../who/answer.js";
import { gapsOf, someOf, type Directories, type Survey } from "../../who/directories.js";
import { flagsOf } from "../../who/findings.js";
import { isWholeLogin, loginNameOf } from "../../who/login-name.js";
import { RoleChanges, type Bounds } from "./role-changes.js";
import { describeDispute, serving } from "../../who/shared-domains.js";
import { compareText, lacksMonitor, rolesOf } from "../../who/effective-roles.js";

/** One server's answer. Without a survey, or beyond an incomplete one, anyone may have all that its mappings give. */
interface Side {
  source: ServerSettings;
  survey?: Survey;
  unlisted: string[];
  gaps: string[];
}

/** One person's roles by all the servers of a domain. */
interface DomainBounds extends Bounds {
  withoutMonitor?: boolean;
  disputed?: boolean;
  /** Whether the directory holds their name with its domain. Undefined if it does not list them. */
  byWholeLogin?: boolean;
}

/** The domains that lead to the same servers, both before and after. People are named with the first. */
interface DomainChange {
  domain: string;
  alike: string[];
  now: ServerSettings[];
  later: ServerSettings[];
}

type Naming = Pick<DomainChange, "domain" | "alike">;

/**
 * Who gains and loses which role when one set of servers replaces another. A change that is not certain is listed as
 * possible, and whatever stands in the way of certainty is in `unknown`. With `recheck`, unchanged LDAPS servers are
 * asked too.
 */
export async function compareSources(
  before: ServerSettings[],
  after: ServerSettings[],
  directories: Directories,
  { recheck }: { recheck: boolean },
): Promise<Impact> {
  const domains = changedDomains(before, after, recheck);
  const sidesOf = (sources: ServerSettings[]): Promise<Side[]> =>
    Promise.all(sources.map((each) => sideOf(each, directories)));
  const asked = await Promise.all(
    domains.map(async ({ now, later, ...naming }) => ({
      naming,
      now: await sidesOf(now),
      later: await sidesOf(later),
    })),
  );

  const changes = new RoleChanges();
  const gaps = { now: new Set<string>(), later: new Set<string>() };
  const withoutMonitor: string[] = [];
  const renamed: string[] = [];
  for (const { naming, ...sides } of asked) {
    const [had, has] = [boundsOf(sides.now, naming), boundsOf(sides.later, naming)];
    const disputed = { now: new Array<string>(), later: new Array<string>() };
    for (const [key, name] of namesIn([...sides.later, ...sides.now], naming)) {
      let [from, to] = [had(key), has(key)];
      // An array may not find a whole login, so a move between `jo` and `jo@domain` is not sure to leave jo's login working.
      if (from.byWholeLogin === false && to.byWholeLogin) to = { ...to, effective: [] };
      if (to.byWholeLogin === false && from.byWholeLogin) from = { ...from, effective: [] };
      if (from.byWholeLogin !== undefined && to.byWholeLogin === !from.byWholeLogin) renamed.push(name);
      const { certain } = changes.add(name, from, to);
      if (!certain && (from.withoutMonitor || to.withoutMonitor)) withoutMonitor.push(name);
      if (from.disputed) disputed.now.push(name);
      if (to.disputed) disputed.later.push(name);
    }
    for (const when of ["now", "later"] as const) {
      const servers = sides[when].map(({ source }) => source);
      const reasons = [
        ...sides[when].flatMap((side) => side.gaps),
        ...describeDispute(servers, naming.domain, disputed[when]),
      ];
      for (const reason of reasons) gaps[when].add(reason);
    }
  }
  const ofMonitor = `with a role but without Monitor, the web UI turns people away, and the API may admit them: ${someOf(withoutMonitor)}`;
  const ofRenaming = `the username attribute holds a domain on one side of the plan only, and whether an array looks up the whole login is not known: ${someOf(renamed)}`;
  const findings = await findingsOf(
    asked.flatMap(({ later }) => later),
    directories,
  );
  return {
    roles: changes.list(),
    unknown: [
      ...labelled(gaps.now, gaps.later),
      ...(withoutMonitor.length > 0 ? [ofMonitor] : []),
      ...(renamed.length > 0 ? [ofRenaming] : []),
    ],
    ...(findings.length > 0 && { findings }),
  };
}

/** What `who` will warn of on these servers, once the plan is applied. */
async function findingsOf(sides: Side[], directories: Directories): Promise<Flag[]> {
  const surveys = new Map(sides.map(({ source, survey }) => [source, survey]));
  const flags = await Promise.all(
    [...surveys].map(async ([source, survey]) => (survey ? flagsOf(source, survey, directories) : [])),
  );
  return flags.flat();
}

function changedDomains(before: ServerSettings[], after: ServerSettings[], recheck: boolean): DomainChange[] {
  // Without a query, only its id tells one directory from another.
  const keyOfSource = ({ id, query, mappings, barriers = [] }: ServerSettings): string =>
    JSON.stringify([query ?? id, mappings, barriers]);
  const keyOf = (sources: ServerSettings[]): string => JSON.stringify(sources.map(keyOfSource).sort());
  const changes = new Map<string, DomainChange>();
  for (const domain of new Set([...after, ...before].flatMap(({ domains }) => domains))) {
    const [now, later] = [serving(before, domain), serving(after, domain)];
    const doubted = recheck && later.some(({ secure }) => secure);
    if (keyOf(now) === keyOf(later) && !doubted) continue;
    getOrCreate(changes, keyOf(now) + keyOf(later), () => ({ domain, alike: [], now, later })).alike.push(domain);
  }
  return [...changes.values()];
}

async function sideOf(source: ServerSettings, directories: Directories): Promise<Side> {
  const roles = rolesOf(source.mappings);
  const stopsEveryone = source.barriers?.some(({ certain, sparesSecurityAdmins }) => certain && !sparesSecurityAdmins);
  if (roles.length === 0 || stopsEveryone) return { source, unlisted: [], gaps: [] };
  const asked = await directories.survey(source);
  const whole = asked.answer !== undefined && asked.answer.incomplete === undefined;
  return { source, survey: asked.answer, unlisted: whole ? [] : roles, gaps: await gapsOf(source, asked) };
}

/** A role is sure if each of a domain's servers gives it, and possible if any does. */
function boundsOf(sides: Side[], { domain, alike }: Naming): (key: string) => DomainBounds {
  const lookUps = sides.map(({ survey, unlisted }) => {
    const known = new Map<string, DomainBounds>();
    for (const person of survey?.people ?? []) {
      const key = loginNameOf(person.username, domain, alike).toLowerCase();
      const standing = survey?.judge(person) ?? nothing;
      const { effective, possible } = standing;
      const bounds = {
        effective,
        possible,
        withoutMonitor: lacksMonitor(standing),
        byWholeLogin: isWholeLogin(person.username, alike),
      };
      const namesake = known.get(key);
      known.set(key, namesake ? { ...either(namesake, bounds), disputed: false } : bounds);
    }
    return { known, stranger: { effective: [], possible: unlisted, unlisted: unlisted.length > 0 } };
  });
  if (lookUps.length === 0) return () => nothing;
  return (key) => lookUps.map(({ known, stranger }): DomainBounds => known.get(key) ?? stranger).reduce(either);
}

const nothing: Bounds = { effective: [], possible: [] };

function either(one: DomainBounds, other: DomainBounds): DomainBounds {
  const differ = one.effective.join() !== other.effective.join() || one.possible.join() !== other.possible.join();
  return {
    effective: one.effective.filter((role) => other.effective.includes(role)),
    possible: differ ? [...new Set([...one.possible, ...other.possible])] : one.possible,
    unlisted: one.unlisted || other.unlisted,
    withoutMonitor: one.withoutMonitor || other.withoutMonitor,
    byWholeLogin: one.byWholeLogin ?? other.byWholeLogin,
    disputed: one.disputed || differ,
  };
}

/** Those who may have a role on any side, in order: each login in lower case, and as the directory spells it. */
function namesIn(sides: Side[], { domain, alike }: Naming): [string, string][] {
  const names = new Map<string, string>();
  for (const { survey } of sides) {
    const holders = survey?.people.filter((person) => survey.judge(person).possible.length > 0) ?? [];
    for (const { username } of holders) {
      const name = loginNameOf(username, domain, alike);
      names.set(name.toLowerCase(), name);
    }
  }
  return [...names].sort(([a], [b]) => compareText(a, b));
}

export function labelled(now: Set<string>, later: Set<string>): string[] {
  return [...new Set([...now, ...later])].map((gap) => {
    if (now.has(gap) && later.has(gap)) return gap;
    return `${now.has(gap) ? "who has access now" : "who has access afterwards"}: ${gap}`;
  });
}
