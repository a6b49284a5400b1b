import { once } from "node:events";
import { connect, createServer } from "node:net";
import { run, useDocument } from "../helpers/command.js";
import { closeAfterTest } from "../helpers/sim.js";

export const env = { BIND_PASSWORD: "sim-bind-password" };
export const admins = ["security.admin", "storage.monitor"];
export const storage = ["storage.admin", "storage.monitor"];
export const monitors = ["storage.monitor"];
/** Java reads a look-ahead, and we cannot. */
export const unreadablePattern = "(?!CN=Contractors).*";

export const dnOf = (group) => `CN=${group},OU=Groups,DC=corp,DC=example,DC=com`;
export const mapping = (group, roles) => ({ group: dnOf(group), roles });

export function serverFor(directory, roleMappings, more = {}) {
  const bind = { user: directory.bindUser, password: { env: "BIND_PASSWORD" } };
  const { url, searchBase } = directory;
  return { url, domains: ["corp.example.com"], bind, searchBase, roleMappings, ...more };
}

export const corp = (...server) => ({ directoryServers: { corp: serverFor(...server) } });

/** An array that nothing may contact: it has no open port, and its password's variable is not set. */
export const absentArray = (name, index = 0) => ({ name, controllers: [`https://127.0.0.1:${1 + index}`] });

export function runOffline(access, args = [], arrays = [absentArray("lab-01")], moreEnv = {}) {
  const cwd = useDocument(arrays, access, { tls: undefined, auth: { password: { env: "NOT_SET" } } });
  return run(["who", ...args], { cwd, env: { ...env, ...moreEnv } });
}

export function runOn(sims, access, args, more = {}, moreEnv = {}) {
  return run(args, { cwd: useDocument(sims, access, more), env: { ...env, ...moreEnv } });
}

export async function applyTo(sims, access, ...args) {
  const { code, stderr } = await runOn(sims, access, ["apply", "--yes", ...args]);
  if (code !== 0) throw new Error(stderr);
}

export const firstArray = ({ stdout }) => JSON.parse(stdout).arrays[0];
export const fromDirectory = ({ people }) => people.filter(({ source }) => source === "directory");

/** Another address for a directory, which records what it is sent and can be closed on its own. */
export async function useRelay(directory) {
  const relay = {
    url: "",
    connections: 0,
    received: "",
    close: async () => void server.close(),
    reopen: () => listen(Number(new URL(relay.url).port)),
  };
  const listen = (port) => once(server.listen(port, "127.0.0.1"), "listening");
  const server = createServer((socket) => {
    relay.connections++;
    const onward = connect(Number(new URL(directory.url).port), "127.0.0.1");
    socket.on("data", (data) => (relay.received += data.toString("latin1")));
    for (const each of [socket, onward]) each.on("error", () => each.destroy());
    socket.pipe(onward).pipe(socket);
  });
  await listen(0);
  relay.url = `ldap://127.0.0.1:${server.address().port}`;
  return closeAfterTest(relay);
}

export const securityByAttribute = { attribute: "memberOf", value: "array-security", roles: admins };

export function samlFor(identityProvider, more = {}) {
  const saml = {
    identityProvider: { metadata: identityProvider.metadata },
    serviceProviders: { a: "127.0.0.1", b: "localhost" },
    roleMappings: [securityByAttribute],
    ...more,
  };
  return { saml, accessTokens: { maxDays: 1 } };
}

/** Gives the connection fields with which to go on. */
export async function enableSaml(sim, identityProvider) {
  await applyTo(sim, samlFor(identityProvider));
  await sim.saml.test();
  await applyTo(sim, samlFor(identityProvider, { enabled: true }), "--allow", "saml-enable");
  return { auth: { token: [await sim.saml.token("jo"), await sim.saml.token("jo", { controller: "b" })] } };
}
