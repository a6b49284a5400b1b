import type { Access } from "../../schema/access.js";
import type { Difference, Value } from "../../schema/report.js";
import { advising } from "../api/refusal.js";
import { normaliseDn } from "../identity/dn.js";
import { asWayIn, differingFields } from "./difference.js";
import {
  serverFromDocument,
  serverFromWire,
  serverToWire,
  type DeclaredServer,
  type Server,
} from "./directory-server-wire.js";
import { adviceByStep, ldapPath, testDirectoryServers } from "./directory-tests.js";
import { idBelow, type Kind, type SecretFor } from "./kind.js";
import { compareMappings, endsOtherLogins, exportMappings, refusalWithoutMonitor } from "./role-mappings.js";

export interface LiveServer extends Server {
  /** Why the bind password has to be written, if it has. */
  staleBind?: "does not work" | "to be sent again";
}

const legacyInterface =
  "the first directory server turns off the legacy (SYMbol) interface, which SMI-S, OnCommand Insight, the legacy CLI and mirroring need";

const testAdvice = [
  "The array tests a server before it stores it, so nothing was changed.",
  "Check the URL, the bind account, the search base, and for ldaps the trusted certificates.",
  "`testConnection: false` stores it untested.",
].join(" ");

export const directoryServers: Kind<DeclaredServer, LiveServer> = {
  name: "directoryServers",

  declared({ directoryServers: servers }) {
    if (!servers) return undefined;
    const entries = Object.entries(servers).map(
      ([id, server]) => [id.toLowerCase(), serverFromDocument(id, server)] as const,
    );
    return { entries: new Map(entries), complete: true };
  },

  async read(array, { wanted, resendSecrets, warn }) {
    const live = new Map<string, LiveServer>();
    for (const server of ((await array.get(ldapPath)).find("ldapDomains")?.list() ?? []).map(serverFromWire)) {
      // Two ids may differ only in case, and the second must not stay hidden.
      const key = server.id.toLowerCase();
      live.set(live.has(key) ? `${key}/${server.id}` : key, server);
    }
    const bound = [...live].filter(([key, server]) => server.bindUser && wanted.get(key)?.bindUser);
    const tested = bound.filter(([key]) => wanted.get(key)?.testConnection);
    const failures = tested.length > 0 ? await testDirectoryServers(array) : undefined;
    for (const [key, server] of bound) {
      const failed = wanted.get(key)?.testConnection ? failures?.get(key) : undefined;
      if (failed === "bind") server.staleBind = "does not work";
      else if (resendSecrets) server.staleBind = "to be sent again";
      if (failed && failed !== "bind") {
        const consequence = failed === "connect" ? ", so its bind password was not checked" : "";
        warn?.(
          `The array's test of directory server ${server.id} fails at ${failed}${consequence}. ${adviceByStep[failed]}`,
        );
      }
    }
    return live;
  },

  compare(want, have, { wanted, live }) {
    const first = live.size === 0 && [...wanted.values()][0] === want;
    const fields = differingFields(fieldsOf(want), fieldsOf(have), normalise);
    const password: Difference[] =
      want && have?.staleBind
        ? [{ field: "bind.password", from: have.staleBind, to: "as declared", secret: true }]
        : [];
    return {
      differences: [
        ...asWayIn(fields, want, have),
        ...password,
        ...compareMappings(want?.mappings ?? [], have?.mappings ?? []),
      ],
      effects: have ? [endsOtherLogins] : first ? [legacyInterface] : [],
      refusal: want && refusalWithoutMonitor(want.mappings),
    };
  },

  async write(array, want, have) {
    const path = `${ldapPath}/${have ? encodeURIComponent(have.id) : "addDomain"}?skipTest=${!want.testConnection}`;
    const body = serverToWire({ ...want, id: have?.id ?? want.id });
    await advising(want.testConnection ? testAdvice : "Check its fields.", array.post(path, { body, slow: true }));
  },

  remove: (array, { id }) => array.delete(`${ldapPath}/${encodeURIComponent(id)}`),
  removedOnDestroy: () => true,
  label: ({ id }) => id,

  attribute({ path }, want, have) {
    const id = idBelow(ldapPath, path);
    // A write to the whole list replaces or removes every server.
    if (path === ldapPath || (id !== "test" && id?.toLowerCase() === (want ?? have)?.id.toLowerCase())) return "entry";
    return id === "addDomain" && have ? "kind" : undefined;
  },

  export: (entries, _array, secret) => ({
    directoryServers: Object.fromEntries(
      [...entries.values()].map((server) => [server.id, exportServer(server, secret)]),
    ),
  }),
};

function fieldsOf(server: Server | undefined): Record<string, Value | undefined> | undefined {
  if (!server) return undefined;
  const { url, domains, bindUser, searchBase, usernameAttribute, groupAttributes } = server;
  return { url, domains, "bind.user": bindUser, searchBase, usernameAttribute, groupAttributes };
}

function normalise(text: string, field: string): string {
  if (field === "bind.user" || field === "searchBase") return normaliseDn(text);
  const lower = text.trim().toLowerCase();
  if (field !== "url" || !URL.canParse(lower)) return lower;
  const { protocol, hostname, port } = new URL(lower);
  return `${protocol}//${hostname}:${port || (protocol === "ldaps:" ? 636 : 389)}`;
}

function exportServer(server: Server, secret: SecretFor): NonNullable<Access["directoryServers"]>[string] {
  // An id that the array made up says nothing to people.
  const name = /^[0-9a-f-]{32,}$/i.test(server.id) ? server.domains.toSorted()[0] : server.id;
  return {
    url: server.url,
    domains: server.domains.toSorted(),
    ...(server.bindUser && {
      bind: { user: server.bindUser, password: secret(`${name} bind password`, [server.url, server.bindUser]) },
    }),
    searchBase: server.searchBase,
    usernameAttribute: server.usernameAttribute,
    groupAttributes: server.groupAttributes.toSorted(),
    roleMappings: exportMappings(server.mappings).map(({ literal, pattern, ignoreCase, roles }) => ({
      ...(literal === undefined ? { groupPattern: pattern } : { group: literal }),
      ...(!ignoreCase && { ignoreCase }),
      roles,
    })),
  };
}
