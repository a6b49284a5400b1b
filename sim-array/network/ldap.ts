// The array as an LDAP client: it tests directory servers, and checks logins against them.
import { Client, EqualityFilter, type Entry } from "ldapts";
import { recordHandshakeFailure } from "../array/audit-log.js";
import type { DirectoryServer } from "../array/configuration.js";
import type { Controller } from "../array/model.js";
import { matchesAny } from "../array/patterns.js";
import { mayLogIn, rolesAmong, type Identity } from "../array/roles.js";
import { builtInDirectoryHost } from "../directory/server.js";
import { messageOf } from "../errors.js";
import { ConnectionFailure, endpointOf, openConnection, openSecureConnection, timeLimitMs } from "./connections.js";

/** LDAP's way to ask for no attributes at all. */
const noAttributes = "1.1";

type Outcome = "ok" | "failed" | "notRun";

interface DirectoryTest {
  result: { connectionTestResult: Outcome; authenticationTestResult: Outcome; searchTestResult: Outcome };
  failure?: string;
}

/** Without a bind account, only the connection is tested. */
export async function testDirectory(controller: Controller, server: DirectoryServer): Promise<DirectoryTest> {
  const result: DirectoryTest["result"] = {
    connectionTestResult: "failed",
    authenticationTestResult: "notRun",
    searchTestResult: "notRun",
  };
  let failurePrefix = "";
  try {
    await withClient(controller, server, async (client) => {
      result.connectionTestResult = "ok";
      if (!server.bindLookupUser) return;

      failurePrefix = "bind failed: ";
      result.authenticationTestResult = "failed";
      await bind(client, server.bindLookupUser.user, server.bindLookupUser.password);
      result.authenticationTestResult = "ok";

      failurePrefix = "search failed: ";
      result.searchTestResult = "failed";
      await client.search(server.searchBase, { scope: "base", attributes: [noAttributes] });
      result.searchTestResult = "ok";
    });
    return { result };
  } catch (error) {
    return { result, failure: failurePrefix + messageOf(error) };
  }
}

/** Asks each server that has the domain of `user@domain`, until one accepts the password and lets the user log in. */
export async function identifyInDirectory(
  controller: Controller,
  user: string,
  password: string,
): Promise<Identity | undefined> {
  const at = user.lastIndexOf("@");
  if (at < 1) return undefined;
  const domain = user.slice(at + 1).toLowerCase();
  const { configuration, assumptions } = controller.array;
  const servers = configuration.directoryServers.filter(({ names }) =>
    names.some((name) => name.toLowerCase() === domain),
  );

  let identity: Identity | undefined;
  for (const server of servers) {
    const lookUp = (client: Client): Promise<string[]> =>
      authenticateAndReadGroups(client, server, user.slice(0, at), password);
    const groups = await withClient(controller, server, lookUp).catch(() => undefined);
    if (!groups) continue;
    const mappings = server.roleMapCollection.filter(({ groupRegex, ignorecase }) =>
      matchesAny(groupRegex, groups, {
        ignoreCase: ignorecase,
        wholeValue: assumptions.patternsMatchWholeValue,
        foldsUnicode: assumptions.caseFlagFoldsUnicode,
      }),
    );
    identity = { user, roles: rolesAmong(mappings.map(({ name }) => name)), authType: "ldap" };
    if (mayLogIn(assumptions, identity.roles)) break;
  }
  return identity;
}

/** Finds the user, checks the password with a bind, and gives the groups. Any failure throws. */
async function authenticateAndReadGroups(
  client: Client,
  server: DirectoryServer,
  name: string,
  password: string,
): Promise<string[]> {
  if (server.bindLookupUser) await bind(client, server.bindLookupUser.user, server.bindLookupUser.password);
  // SMcli writes the attribute as `uid={uid}`, and the web UI as `uid`.
  const attribute = server.userAttribute.replace(/=\{uid\}$/, "");
  // A filter object goes on the wire as a value, so no character in the name can act as filter syntax.
  const filter = new EqualityFilter({ attribute, value: name });
  const { searchEntries } = await client.search(server.searchBase, { filter, attributes: server.groupAttributes });
  const [entry, another] = searchEntries;
  if (!entry || another) throw new Error("the name does not identify one user");
  await bind(client, entry.dn, password);
  return valuesOf(entry, server.groupAttributes);
}

function valuesOf(entry: Entry, attributes: readonly string[]): string[] {
  const wanted = attributes.map((attribute) => attribute.toLowerCase());
  return Object.entries(entry)
    .filter(([attribute]) => wanted.includes(attribute.toLowerCase()))
    .flatMap(([, values]) => [values].flat().map(String));
}

async function bind(client: Client, dn: string, password: string): Promise<void> {
  // Many directories take a name with an empty password as an anonymous bind, and report success.
  if (password === "") throw new Error("the password is empty");
  await client.bind(dn, password);
}

async function withClient<Result>(
  controller: Controller,
  server: DirectoryServer,
  use: (client: Client) => Promise<Result>,
): Promise<Result> {
  const { array } = controller;
  const url = new URL(server.ldapUrl);
  const secure = url.protocol === "ldaps:";
  const name = endpointOf(url).host.toLowerCase();
  const builtIn = name === builtInDirectoryHost ? array.options.directory : undefined;
  const endpoint = endpointOf(builtIn ? new URL(secure ? builtIn.secureUrl : builtIn.url) : url);

  // ldapts would connect only at its first operation, and a failed connection would then look like a failed bind.
  const opening = secure ? openSecureConnection(controller, endpoint, name) : openConnection(array, endpoint);
  const socket = await opening.catch((error: unknown) => {
    if (error instanceof ConnectionFailure && error.step === "handshake")
      recordHandshakeFailure(controller, `Directory server ${server.ldapUrl}: ${error.message}`);
    throw error;
  });
  const client = new Client({ url: "ldap://connected.invalid", timeout: timeLimitMs, createConnection: () => socket });
  try {
    return await use(client);
  } finally {
    await client.unbind().catch(() => undefined);
    socket.destroy();
  }
}
