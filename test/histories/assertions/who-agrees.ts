import { directoryPeople, localUsers } from "../people.js";

/** admin also has `root.admin`, which cannot be given to anyone and which no report names. */
const mappable = (roles) => roles.filter((role) => role !== "root.admin");
const inOrder = (roles) => mappable(roles).sort().join() || "no login";

/** What one array's table of `who` says of each local and directory person is what their login gets, or is unknown. */
export function tableAgrees(answer, { configuration, roles }, { live }) {
  const { passwords, directoryServers } = configuration;
  // A document cannot tell whether a local user whom it leaves out has been given a password.
  const locals = localUsers
    .filter((name) => live || passwords[name] !== null)
    .map((name) => [name, answer.people.filter((row) => row.source === "local" && row.name === name)]);
  // The table names a person once for each server, with only one of its domains.
  const domains = new Set(directoryServers.flatMap(({ names }) => names.map((name) => name.toLowerCase())));
  const serves = (id, domain) =>
    directoryServers.some((server) => server.id === id && server.names.some((name) => name.toLowerCase() === domain));
  const inDirectory = [...domains].flatMap((domain) =>
    directoryPeople.map(({ name }) => [
      `${name}@${domain}`,
      answer.people.filter((row) => row.name.startsWith(`${name}@`) && serves(row.server, domain)),
    ]),
  );
  return [...locals, ...inDirectory].flatMap(([name, rows]) => rowsAgree(answer, rows, name, roles[name]));
}

/** What `who --attribute` says of a SAML person's attributes is what their login gets, or is unknown. */
export function attributesAgree(answer, name, { roles }) {
  return rowsAgree(answer, answer.people, `saml:${name}`, roles[`saml:${name}`]);
}

function rowsAgree({ complete }, rows, name, roles = []) {
  if (rows.some(({ canLogIn }) => canLogIn === null)) return [];
  const said = rows.filter(({ canLogIn }) => canLogIn).map((row) => inOrder(row.roles));
  const agrees = said.length > 0 ? said.includes(inOrder(roles)) : roles.length === 0;
  // An incomplete answer may lack someone, or some of their roles. It still may not give a role that they do not get.
  const understates = rows.every((row) => !row.canLogIn || row.roles.every((role) => roles.includes(role)));
  if (agrees || (!complete && understates)) return [];
  return [`who gives ${name} ${said.join(" or ") || "no login"}, and the array gives ${inOrder(roles)}`];
}

/** `--impact` names only real gains and losses, and all of them unless it says that some are unknown. */
export function impactAgrees({ roles, unknown }, before, after) {
  const held = (observed) =>
    Object.entries(observed.roles).flatMap(([name, given]) => mappable(given).map((role) => `${name} ${role}`));
  const [had, has] = [before, after].map(held);
  const real = [
    ...has.filter((pair) => !had.includes(pair)).map((pair) => `gain: ${pair}`),
    ...had.filter((pair) => !has.includes(pair)).map((pair) => `loss: ${pair}`),
  ];
  const said = roles.flatMap(({ role, gain, lose }) => [
    ...gain.map((name) => `gain: ${name.toLowerCase()} ${role}`),
    ...lose.map((name) => `loss: ${name.toLowerCase()} ${role}`),
  ]);
  // A person is named once where several domains lead to the same servers, both before and after.
  const serversOf = (domain) =>
    [before, after].map(({ configuration }) =>
      configuration.directoryServers
        .filter(({ names }) => names.some((name) => name.toLowerCase() === domain))
        .map(({ id }) => id),
    );
  const byServers = (line) => line.replace(/@(\S+)/, (_, domain) => JSON.stringify(serversOf(domain)));
  return [
    ...said.filter((line) => !real.includes(line)).map((line) => `--impact makes up a ${line}`),
    ...(unknown.length > 0
      ? []
      : real
          .filter((line) => !said.map(byServers).includes(byServers(line)))
          .map((line) => `--impact misses a ${line}`)),
  ];
}
