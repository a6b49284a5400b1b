import { loadObject } from "../../provider/config/load.js";
import { describeProblem } from "../../provider/config/problems.js";
import { open } from "../../provider/engine/session.js";
import { addressOf } from "../../provider/plan/change.js";
import { entryFor } from "./command.js";
import { publicKeyOf } from "./ssh-keys.js";

export const system = "/storage-systems/1";
export const base = "DC=corp,DC=example,DC=com";
export const group = (name) => `CN=${name},OU=Groups,${base}`;

/** A directory server that the built-in directory answers for. */
export function corp(fields = {}) {
  return {
    url: "ldap://directory.sim.test:389",
    domains: ["corp.example.com"],
    bind: { user: `CN=array-bind,OU=Service,${base}`, password: "sim-bind-password" },
    searchBase: base,
    roleMappings: [{ group: group("Security Admins"), roles: ["security.admin", "storage.monitor"] }],
    ...fields,
  };
}

/** A directory server as the API takes it, for changes behind the tool's back. */
export function wireServer(id, fields = {}) {
  return {
    id,
    ldapUrl: "ldap://directory.sim.test:389",
    names: [`${id}.example.com`],
    searchBase: base,
    userAttribute: "sAMAccountName",
    groupAttributes: ["memberOf"],
    roleMapCollection: [{ groupRegex: ".*", ignorecase: true, name: "storage.monitor" }],
    ...fields,
  };
}

export function file(field, text) {
  const form = new FormData();
  form.set(field, new Blob([text]), "upload");
  return form;
}

/** Sections that use every kind of resource. */
export function everything(directory, identityProvider) {
  return {
    passwordPolicy: { minimumLength: 15 },
    localUsers: { admin: { password: "a new admin password" }, monitor: { password: "a new monitor password" } },
    trustedCertificates: { "corp-root": { pem: directory.ca } },
    directoryServers: { corp: corp({ url: "ldaps://directory.sim.test:636" }) },
    saml: {
      identityProvider: { metadata: identityProvider.metadata },
      serviceProviders: { a: "lab-a.example.com" },
      roleMappings: [{ attribute: "memberOf", value: "array-security", roles: ["security.admin", "storage.monitor"] }],
      enabled: false,
    },
    auditLog: { maxRecords: 40_000 },
    syslogTargets: [{ address: "siem.example.com", port: 6514, protocol: "tls" }],
    lockout: { minutes: 15 },
    sessions: { idleMinutes: 20 },
    loginBanner: { text: "Authorized use only." },
    accessTokens: { maxDays: 30 },
    basicAuthentication: { enabled: true },
    certificateRevocation: { ocspResponder: "http://ocsp.example.com" },
    legacyInterface: { enabled: true },
    ssh: { requireKeyAndPassword: true, authorizedKeys: publicKeyOf("support") },
  };
}

export async function desiredFor(sim, access, connection = {}) {
  const document = { version: 1, arrays: { [sim.name]: entryFor(sim, access, connection) } };
  const { arrays, problems } = await loadObject(document, { env: { ARRAY_PASSWORD: "sim-admin-password" } });
  if (arrays.length === 0) throw new Error(problems.map((problem) => describeProblem(problem)).join("\n"));
  return arrays;
}

async function targetsFor(sim, access, { connection, partial, previouslyManaged }) {
  return (await desiredFor(sim, access, connection)).map((array) => ({
    ...array,
    scope: { partial, previouslyManaged },
  }));
}

/** One whole run on one array, as the command makes it. `connection` overrides fields of the array's entry. */
export async function plan(sim, access, options = {}) {
  const session = open({ purpose: options.drift ? "look" : "plan", signal: options.stop });
  const [{ result }] = await session.plan(await targetsFor(sim, access, options), options);
  return result;
}

export function drift(sim, access, options = {}) {
  return plan(sim, access, { drift: true, ...options });
}

export async function apply(sim, access, options = {}) {
  const [result] = await applyTo(await targetsFor(sim, access, options), options);
  return result;
}

/** Plans and applies, one array at a time. `meanwhile` runs between the plans and the first write. */
export async function applyTo(targets, { meanwhile, stop, ...options } = {}) {
  const session = open({ purpose: "apply", signal: stop });
  try {
    const plans = await session.plan(targets, options);
    await meanwhile?.();
    return await session.apply(plans, targets, options);
  } finally {
    await session.close();
  }
}

/** `add directoryServers.corp`, for each change. */
export function actions({ changes }) {
  return changes.map((change) => `${change.action} ${addressOf(change)}`);
}

export function expectApplied(result) {
  expect(result).toMatchObject({ errors: [], refusals: [], status: "applied" });
}

export function expectInSync(result) {
  expect(result).toMatchObject({ errors: [], changes: [], status: "in-sync" });
}

/** A change behind the tool's back, which must succeed. */
export async function meddle(sim, method, path, body?, caller?) {
  const reply = await sim.request(method, path, body, caller);
  if (reply.status >= 300) throw new Error(`${method} ${path}: ${reply.status} ${JSON.stringify(reply.body)}`);
  return reply.body;
}

export function setPassword(sim, userName, newPassword) {
  const body = { currentAdminPassword: sim.adminPassword, updates: [{ userName, newPassword }] };
  return meddle(sim, "POST", `${system}/local-users`, body);
}

const isLogin = ({ method, path }) => method === "POST" && path.endsWith("/utils/login");

export function logins(sim) {
  return sim.requests.filter(isLogin);
}

export function failedLogins(sim) {
  return logins(sim).filter(({ status }) => status >= 400);
}

/** The tool's requests that change configuration, as `POST syslog`. */
export function writes(sim) {
  return sim.requests
    .filter(({ method, path }) => method !== "GET" && !/\/utils\/login$|\/ldap\/test$|\/testOcspUrl$/.test(path))
    .map(({ method, path }) => `${method} ${path.replace(/^\/devmgr\/v2\/(storage-systems\/1\/)?/, "")}`);
}
