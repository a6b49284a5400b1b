// Answers the questions of `who`. A question is about everyone, about one password login, or about one SAML login.
import { uniq } from "es-toolkit";
import { localUserRoles } from "../../schema/roles.js";
import type { BindBudget } from "../directory/bind-budget.js";
import { holdsAddresses } from "../formats/directory-attributes.js";
import {
  accessFieldsOf,
  answerOf,
  describeMatches,
  joinAnswers,
  localHolders,
  type Answer,
  type Holder,
} from "./answer.js";
import { createDirectories, type Directories } from "./directories.js";
import { dependsOnNesting, isUndecided } from "./effective-roles.js";
import { describePrimaryGroups } from "./findings.js";
import { createLister } from "./list-everyone.js";
import { passwordsEndedBySaml } from "./local-users.js";
import { loginNotes, splitLogin, toLoginName } from "./login-name.js";
import { notManaged, samlEnabledNote, type LoginSettings } from "./login-settings.js";
import { describeCertain, describeUncertain } from "./restrictions.js";
import { explainAttributes, type Attribute } from "./saml-login.js";
import { trustNotes, type ServerSettings } from "./server-settings.js";
import {
  describeCaseDoubt,
  describeDispute,
  describeFailure,
  disputedNames,
  markDisputed,
  nestingNotes,
  serversOfDomain,
  unreadablePatterns,
} from "./unknowns.js";

/** With neither field, the question is about everyone. */
export interface Question {
  /** One login: `user@domain`, or a local user. */
  person?: string;
  /** What the identity provider sends in a SAML login. */
  attributes?: Attribute[];
}

/** What `readLoginSettings` has to read for this question. A local user and a SAML login need no test of a directory. */
export function settingsNeededFor({ person, attributes }: Question): { withSaml: boolean; withDirectories: boolean } {
  const withSaml = attributes !== undefined;
  return { withSaml, withDirectories: !withSaml && !Object.hasOwn(localUserRoles, person ?? "") };
}

/** Gives a function that answers the question for one array's settings. It never asks a directory the same thing twice. */
export function createAnswerer(
  { person, attributes }: Question,
  binds: BindBudget,
): (settings: LoginSettings) => Promise<Answer> {
  if (attributes) return (settings) => explainAttributes(attributes, settings, person);
  const directories = createDirectories(binds);
  if (person === undefined) return createLister(directories, { withDetails: false });
  return (settings) => explainPerson(person, settings, directories);
}

/** Whether one person can log in with a password, and why. A bare name that is no local user's is looked up on every directory server. */
async function explainPerson(login: string, settings: LoginSettings, directories: Directories): Promise<Answer> {
  const local = localHolders(settings).find(({ name }) => name === login);
  if (settings.samlEnabled) {
    return answerOf({ people: [local ?? shutOut(login, passwordsEndedBySaml)], notes: [samlEnabledNote] });
  }
  if (local) return answerOf({ people: [local] });
  if (!settings.servers) return answerOf({ unknown: [notManaged("directoryServers")] });
  return explainDirectoryLogin(login, settings.servers, directories);
}

async function explainDirectoryLogin(
  login: string,
  servers: ServerSettings[],
  directories: Directories,
): Promise<Answer> {
  const lookUpIn = async (domains: string[], user: string): Promise<Answer> =>
    joinAnswers(await Promise.all(domains.map((each) => lookUpInDomain(servers, user, each, directories))));

  const { user, domain } = splitLogin(login);
  const allDomains = uniq(servers.flatMap(({ domains }) => domains));
  const wanted = domain === undefined ? listFirstDomains(servers) : [domain];
  const domainsToAsk = allDomains.filter((each) => wanted.includes(each));
  if (domainsToAsk.length > 0) return lookUpIn(domainsToAsk, user);

  // An address in another domain may still be someone's username. That person adds one of the server's domains to it.
  const byAddress = await lookUpIn(listFirstDomains(servers.filter(findsByAddress)), login);
  if (byAddress.unknown.length > 0 || byAddress.people.some(({ dn }) => dn !== undefined)) return byAddress;
  const reason =
    allDomains.length === 0
      ? "this is no local user, and the array has no directory server"
      : `no directory server has the domain ${domain}; the array knows ${allDomains.join(", ")}`;
  return answerOf({ people: [shutOut(login, reason)] });
}

/** Asks each server that has this domain, and says so if they disagree. */
async function lookUpInDomain(
  allServers: ServerSettings[],
  user: string,
  domain: string,
  directories: Directories,
): Promise<Answer> {
  const servers = serversOfDomain(allServers, domain);
  const answers = await Promise.all(servers.map((server) => lookUpOnServer(server, user, domain, directories)));
  const disputed = disputedNames(answers.map(({ people }) => people));
  const joined = joinAnswers([...answers, answerOf({ unknown: describeDispute(servers, domain, disputed) })]);
  return { ...joined, people: markDisputed(joined.people, disputed) };
}

async function lookUpOnServer(
  server: ServerSettings,
  user: string,
  domain: string,
  directories: Directories,
): Promise<Answer> {
  const { id, domains, query, mappings, restrictions = [] } = server;
  const { answer, failure } = await findByLogin(server, user, domain, directories);
  if (failure !== undefined) return answerOf({ unknown: [describeFailure(server, failure)] });
  if (!answer) {
    const reason = `nobody under ${query?.searchBase} has this ${query?.usernameAttribute}`;
    return answerOf({ people: [{ ...shutOut(toLoginName(user, domain, domains), reason), server: id }] });
  }
  const { person, resolveRoles, effectiveRoles: roles } = answer;
  const holder: Holder = {
    name: toLoginName(person.username, domain, domains),
    source: "directory",
    server: id,
    ...accessFieldsOf(roles),
    dn: person.dn,
    groups: person.groups.toSorted(),
    matched: describeMatches(roles),
  };
  const caseDoubts = roles.dependsOnCase.map((mapping) => describeCaseDoubt(mapping, person.username));
  const mappingDoubts = isUndecided(roles) ? [...(await unreadablePatterns(mappings)), ...caseDoubts] : [];
  return answerOf({
    people: [holder],
    findings: describePrimaryGroups(server, [person], resolveRoles),
    notes: [
      ...describeCertain(restrictions),
      ...trustNotes(server),
      ...loginNotes(server, [person.username], domain),
      ...nestingNotes(server, dependsOnNesting(roles) ? [person.username] : []),
    ],
    unknown: [
      ...mappingDoubts.map((doubt) => `directory server ${id}: ${doubt}`),
      ...(holder.canLogIn === null ? describeUncertain(restrictions) : []),
    ],
  });
}

/** Any username attribute may hold either the name alone or the whole login, so both are tried. */
async function findByLogin(
  server: ServerSettings,
  user: string,
  domain: string,
  directories: Directories,
): ReturnType<Directories["find"]> {
  const byName = await directories.find(server, user);
  if (byName.answer !== undefined || byName.failure !== undefined || user.includes("@")) return byName;
  return directories.find(server, `${user}@${domain}`);
}

function listFirstDomains(servers: ServerSettings[]): string[] {
  return uniq(servers.flatMap(({ domains }) => domains.slice(0, 1)));
}

function findsByAddress({ query }: ServerSettings): boolean {
  return query !== undefined && holdsAddresses(query.usernameAttribute);
}

function shutOut(name: string, reason: string): Holder {
  return { name, source: "directory", roles: [], canLogIn: false, reason };
}
