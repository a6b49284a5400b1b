import { holdsAddresses } from "../formats/directory-attributes.js";
import type { ServerSettings } from "./server-settings.js";
import { answerOf, joinAnswers, localHolders, matchesOf, verdictOf, type Answer, type Holder } from "./answer.js";
import { doubtsOf, notesOf } from "./restrictions.js";
import { cannotAsk, describeCaseDoubt, trustNotes, unreadablePatterns, type Directories } from "./directories.js";
import { superseded } from "./local-users.js";
import { loginNameOf, loginNotes, splitLogin } from "./login-name.js";
import { describeDispute, disputedAmong, serving, withDisputes } from "./shared-domains.js";
import { isUndecided } from "./effective-roles.js";
import { notManaged, supersededNote, type LoginSettings } from "./login-settings.js";

/** Explains a password login. A bare name that is no local user's is looked up on every directory server. */
export async function explainPerson(login: string, ways: LoginSettings, directories: Directories): Promise<Answer> {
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
  // An address in another domain may still be the name of someone, who then adds one of the server's domains.
  const byAddress = sources.flatMap((source) => (findsByAddress(source) ? source.domains.slice(0, 1) : []));
  const found = joinAnswers(
    await Promise.all(
      [...new Set(byAddress)].map((each) => lookUpOnAll(serving(sources, each), login, each, directories)),
    ),
  );
  if (found.unknown.length > 0 || found.people.some(({ dn }) => dn !== undefined)) return found;
  const reason =
    domains.length === 0
      ? "this is no local user, and the array has no directory server"
      : `no directory server has the domain ${domain}; the array knows ${domains.join(", ")}`;
  return answerOf({ people: [shutOut(login, reason)] });
}

async function lookUpOnAll(
  servers: ServerSettings[],
  user: string,
  domain: string,
  directories: Directories,
): Promise<Answer> {
  const answers = await Promise.all(servers.map((source) => lookUp(source, user, domain, directories)));
  const disputed = disputedAmong(answers.map(({ people }) => people));
  const joined = joinAnswers([...answers, answerOf({ unknown: describeDispute(servers, domain, disputed) })]);
  return { ...joined, people: withDisputes(joined.people, disputed) };
}

async function lookUp(source: ServerSettings, user: string, domain: string, directories: Directories): Promise<Answer> {
  const { id: server, mappings, barriers = [] } = source;
  const { answer, failure } = await findByLogin(source, user, domain, directories);
  if (failure !== undefined) return answerOf({ unknown: [cannotAsk(source, failure)] });
  if (!answer) {
    const reason = `nobody under ${source.query?.searchBase} has this ${source.query?.usernameAttribute}`;
    return answerOf({ people: [{ ...shutOut(loginNameOf(user, domain, source.domains), reason), server }] });
  }
  const { person, effectiveRoles: standing } = answer;
  const holder: Holder = {
    name: loginNameOf(person.username, domain, source.domains),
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
    notes: [...notesOf(barriers), ...trustNotes(source), ...loginNotes(source, [person.username], domain)],
    unknown: [
      ...gaps.map((gap) => `directory server ${server}: ${gap}`),
      ...(holder.canLogIn === null ? doubtsOf(barriers) : []),
    ],
  });
}

/** The attribute may hold the name alone or the whole login, and any attribute may do either. */
async function findByLogin(
  source: ServerSettings,
  user: string,
  domain: string,
  directories: Directories,
): ReturnType<Directories["find"]> {
  const byName = await directories.find(source, user);
  if (byName.answer !== undefined || byName.failure !== undefined || user.includes("@")) return byName;
  return directories.find(source, `${user}@${domain}`);
}

function findsByAddress({ query }: ServerSettings): boolean {
  return query !== undefined && holdsAddresses(query.usernameAttribute);
}

function shutOut(name: string, reason: string): Holder {
  return { name, source: "directory", roles: [], canLogIn: false, reason };
}
