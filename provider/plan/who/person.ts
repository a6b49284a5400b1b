import { describeMapping, type RoleMapping } from "../../resources/role-mappings.js";
import type { Source } from "../directory-query.js";
import { answerOf, joinAnswers, localHolders, superseded, verdictOf, type Answer, type Holder } from "./answer.js";
import { cannotAsk, unreadablePatterns, type Directories } from "./directories.js";
import { compileJudge, rolesOf, standingOf, type Standing } from "./standing.js";
import { notManaged, supersededNote, type WaysIn } from "./ways-in.js";

export interface Attribute {
  name: string;
  value: string;
}

/** A username can hold an @ of its own, so the domain is what follows the last. */
export function splitLogin(login: string): { user: string; domain?: string } {
  const [, user = login, domain] = /^(.+)@([^@]+)$/s.exec(login) ?? [];
  return { user, domain: domain?.toLowerCase() };
}

/** Explains a password login. A bare name that is no local user's is looked up on every directory server. */
export async function explainPerson(login: string, ways: WaysIn, directories: Directories): Promise<Answer> {
  const local = localHolders(ways.samlEnabled).find(({ name }) => name === login);
  if (ways.samlEnabled) return answerOf({ people: [local ?? shutOut(login, superseded)], notes: [supersededNote] });
  if (local) return answerOf({ people: [local] });
  if (!ways.sources) return answerOf({ unknown: [notManaged("directoryServers")] });

  const { user, domain } = splitLogin(login);
  const lookUps = ways.sources.flatMap((source) => {
    const served = source.domains.find((each) => domain === undefined || each === domain);
    return served === undefined ? [] : [lookUp(source, user, served, directories)];
  });
  if (lookUps.length > 0) return joinAnswers(await Promise.all(lookUps));
  const domains = [...new Set(ways.sources.flatMap((source) => source.domains))];
  const reason =
    domains.length === 0
      ? "this is no local user, and the array has no directory server"
      : `no directory server has the domain ${domain}; the array knows ${domains.join(", ")}`;
  return answerOf({ people: [shutOut(login, reason)] });
}

/** Explains a SAML login by someone for whom the identity provider sends these attributes. */
export async function explainAttributes(attributes: Attribute[], ways: WaysIn, label?: string): Promise<Answer> {
  if (!ways.samlMappings) return answerOf({ unknown: [notManaged("saml.roleMappings")] });
  const matched: RoleMapping[] = [];
  const undecided: RoleMapping[] = [];
  for (const mapping of ways.samlMappings) {
    const wanted = mapping.attribute?.trim().toLowerCase();
    const groups = attributes.filter(({ name }) => name.toLowerCase() === wanted).map(({ value }) => value);
    if (groups.length === 0) continue;
    if ((await unreadablePatterns([mapping])).length > 0) undecided.push(mapping);
    else matched.push(...(await compileJudge([mapping]))({ groups }).matched);
  }
  const standing = standingOf({ matched, undecided });
  const given = attributes.map(({ name, value }) => `${name} = ${value}`);
  const holder: Holder = {
    name: label ?? `someone with ${given.join(" and ")}`,
    source: "saml",
    ...verdictOf(standing),
    ...(!ways.samlEnabled && standing.possible.length > 0 && { canLogIn: false, reason: "SAML is not enabled" }),
    groups: given,
    matched: matchesOf(standing),
  };
  return answerOf({ people: [holder], unknown: await unreadablePatterns(undecided) });
}

async function lookUp(source: Source, user: string, domain: string, directories: Directories): Promise<Answer> {
  const { answer, failure } = await directories.find(source, user);
  if (failure !== undefined) return answerOf({ unknown: [cannotAsk(source, failure)] });
  const server = source.id;
  if (!answer) {
    const reason = `nobody under ${source.query?.searchBase} has this ${source.query?.usernameAttribute}`;
    return answerOf({ people: [{ ...shutOut(`${user}@${domain}`, reason), server }] });
  }
  const { person, standing } = answer;
  const holder: Holder = {
    name: `${person.username}@${domain}`,
    source: "directory",
    server,
    ...verdictOf(standing),
    dn: person.dn,
    groups: person.groups.toSorted(),
    matched: matchesOf(standing),
  };
  const gaps = standing.possible.length > standing.effective.length ? await unreadablePatterns(source.mappings) : [];
  return answerOf({ people: [holder], unknown: gaps.map((gap) => `directory server ${server}: ${gap}`) });
}

function shutOut(name: string, reason: string): Holder {
  return { name, source: "directory", roles: [], canLogIn: false, reason };
}

function matchesOf({ matched }: Standing): Holder["matched"] {
  return matched.map((mapping) => ({ mapping: describeMapping(mapping), roles: rolesOf([mapping]) }));
}
