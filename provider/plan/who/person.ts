import type { Source } from "../directory-query.js";
import { answerOf, joinAnswers, localHolders, matchesOf, verdictOf, type Answer, type Holder } from "./answer.js";
import { doubtsOf, notesOf } from "./barriers.js";
import { cannotAsk, describeCaseDoubt, trustNotes, unreadablePatterns, type Directories } from "./directories.js";
import { superseded } from "./local-users.js";
import { describeDispute, disputedAmong, serving, withDisputes } from "./shared-domains.js";
import { isUndecided } from "./standing.js";
import { notManaged, supersededNote, type WaysIn } from "./ways-in.js";

/** A username can hold an @ of its own, so the domain is what follows the last. */
export function splitLogin(login: string): { user: string; domain?: string } {
  const [, user = login, domain] = /^(.+)@([^@]+)$/s.exec(login) ?? [];
  return { user, domain: domain?.toLowerCase() };
}

/** Explains a password login. A bare name that is no local user's is looked up on every directory server. */
export async function explainPerson(login: string, ways: WaysIn, directories: Directories): Promise<Answer> {
  const { sources } = ways;
  const local = localHolders(ways).find(({ name }) => name === login);
  if (ways.samlEnabled) return answerOf({ people: [local ?? shutOut(login, superseded)], notes: [supersededNote] });
  if (local) return answerOf({ people: [local] });
  if (!sources) return answerOf({ unknown: [notManaged("directoryServers")] });

  const { user, domain } = splitLogin(login);
  const domains = [...new Set(sources.flatMap((source) => source.domains))];
  const isAsked = (each: string): boolean =>
    domain === undefined ? sources.some((source) => source.domains[0] === each) : each === domain;
  const lookUps = domains.filter(isAsked).map((each) => lookUpOnAll(serving(sources, each), user, each, directories));
  if (lookUps.length > 0) return joinAnswers(await Promise.all(lookUps));
  const reason =
    domains.length === 0
      ? "this is no local user, and the array has no directory server"
      : `no directory server has the domain ${domain}; the array knows ${domains.join(", ")}`;
  return answerOf({ people: [shutOut(login, reason)] });
}

async function lookUpOnAll(servers: Source[], user: string, domain: string, directories: Directories): Promise<Answer> {
  const answers = await Promise.all(servers.map((source) => lookUp(source, user, domain, directories)));
  const disputed = disputedAmong(answers.map(({ people }) => people));
  const joined = joinAnswers([...answers, answerOf({ unknown: describeDispute(servers, domain, disputed) })]);
  return { ...joined, people: withDisputes(joined.people, disputed) };
}

async function lookUp(source: Source, user: string, domain: string, directories: Directories): Promise<Answer> {
  const { id: server, mappings, barriers = [] } = source;
  const { answer, failure } = await directories.find(source, user);
  if (failure !== undefined) return answerOf({ unknown: [cannotAsk(source, failure)] });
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
  const caseDoubts = standing.dependsOnCase.map((mapping) => describeCaseDoubt(mapping, person.username));
  const gaps = isUndecided(standing) ? [...(await unreadablePatterns(mappings)), ...caseDoubts] : [];
  return answerOf({
    people: [holder],
    notes: [...notesOf(barriers), ...trustNotes(source)],
    unknown: [
      ...gaps.map((gap) => `directory server ${server}: ${gap}`),
      ...(holder.canLogIn === null ? doubtsOf(barriers) : []),
    ],
  });
}

function shutOut(name: string, reason: string): Holder {
  return { name, source: "directory", roles: [], canLogIn: false, reason };
}
