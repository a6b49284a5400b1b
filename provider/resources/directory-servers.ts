import type { Access } from "../../schema/access.js";
import type { Difference, Value } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { advising, ArrayError, hasCode } from "../api/errors.js";
import type { Json } from "../api/json.js";
import { ldapPath } from "../api/paths.js";
import type { BindVerdict } from "../directory/bind-budget.js";
import { isSameId } from "../formats/properties.js";
import {
  caseFlagMayNotBeKept,
  caseFlagNotKept,
  caseFlagsDisagree,
  hasDisagreeingCaseFlags,
  lacksOnlyCaseFlag,
  mayDropCaseFlag,
  serverFromDocument,
  serverFromWire,
  serverToWire,
  wireMappingsOf,
  type DeclaredServer,
  type Server,
} from "./directory-server-wire.js";
import { checkServers, type LiveServer, type ResendReason } from "./directory-tests.js";
import {
  withLooserSide,
  differingFields,
  byCaselessName,
  idBelow,
  type Kind,
  type ReadOptions,
  type SecretFor,
} from "./kind.js";
import { clientsOfLegacyInterface } from "./legacy-interface.js";
import { compareMappings, endsOtherLogins, exportMappings, refusalWithoutMonitor } from "./role-mappings.js";

const resendWords: Record<ResendReason, string> = {
  failed: "does not work",
  untested: "not checked",
  requested: "to be sent again",
};

const storesUntestedPassword =
  "the declared bind password is stored untested; if it is wrong, nobody can log in through this server";

const passwordIsNeeded =
  "The array needs the bind password with every change to a server, and this one is to be left alone. Declare the right password, and take it out of ignoreChanges for one `pulumi up`.";

export const turnsOffLegacyInterface = `adding a directory server turns off the legacy (SYMbol) interface, which ${clientsOfLegacyInterface} need`;

const testAdvice = [
  "The array tests a server before it stores it, so nothing was changed.",
  "Check the URL, the bind account, the search base, and for ldaps the trusted certificates.",
  "`testConnection: false` stores it untested.",
].join(" ");

export const directoryServers: Kind<DeclaredServer, LiveServer> = {
  name: "directoryServers",
  writeOrder: 600,

  declared({ directoryServers: servers }) {
    if (!servers) return undefined;
    const entries = Object.entries(servers).map(
      ([id, server]) => [id.toLowerCase(), serverFromDocument(id, server)] as const,
    );
    return { entries: new Map(entries), complete: true };
  },

  async read(array, reading) {
    const domains = (await array.get(ldapPath)).find("ldapDomains")?.list() ?? [];
    const stored = byCaselessName(domains.map(serverFromWire), ({ id }) => id);
    noteDoubtsAboutCase(domains, stored, reading);
    return checkServers(array, stored, reading);
  },

  compare(want, have, { wanted, live }) {
    // Adding any server turns the legacy interface off, even if others exist. The plan says so once, at the first addition.
    const isFirstAddition = want !== undefined && [...wanted].find(([key]) => !live.has(key))?.[1] === want;
    const fields = differingFields(fieldsOf(want), fieldsOf(have), normalise);
    const passwordDifference = (from: string | null): Difference => ({
      field: "bind.password",
      from,
      to: "as declared",
      secret: true,
    });
    const sendsPassword = want?.bindPassword !== undefined;
    const lacksPassword = want?.bindUser !== undefined && !sendsPassword;
    return {
      differences: [
        ...withLooserSide(fields, want, have),
        ...(sendsPassword && have?.resend ? [passwordDifference(resendWords[have.resend])] : []),
        ...compareMappings(want?.mappings ?? [], have?.mappings ?? []),
      ],
      // An update may not keep the stored password, so every write sends the declared one.
      carriedSecrets:
        sendsPassword && !have?.resend ? [passwordDifference(have?.bindUser === undefined ? null : "as stored")] : [],
      notKept: fields.length === 0 && want && lacksOnlyCaseFlag(want, have) ? caseFlagNotKept : undefined,
      effects: [
        ...(have ? [endsOtherLogins] : isFirstAddition ? [turnsOffLegacyInterface] : []),
        ...(sendsPassword && !want.testConnection ? [storesUntestedPassword] : []),
      ],
      untested: want && !want.testConnection,
      refusal: lacksPassword ? passwordIsNeeded : want && refusalWithoutMonitor(want.mappings),
    };
  },

  write(array, want, have) {
    const path = `${ldapPath}/${have ? encodeURIComponent(have.id) : "addDomain"}?skipTest=${!want.testConnection}`;
    const body = serverToWire({ ...want, id: have?.id ?? want.id });
    const advice = want.testConnection ? testAdvice : "Check its fields.";
    const written = withinBindBudget(array, want, async () => {
      try {
        await advising(advice, array.post(path, { body, slow: true }));
      } catch (error) {
        if (!hasCode(error, "unknown-outcome") || !(await hasArrived(array, want, have))) throw error;
      }
    });
    // Refusals of a shared domain use up the budget too, so an array that is then left out gets the same explanation.
    return written.catch(async (error: unknown) => {
      throw hasCode(error, "refused") ? await withSharedDomain(error, array, want) : error;
    });
  },

  remove: (array, { id }) => array.delete(`${ldapPath}/${encodeURIComponent(id)}`),
  removedOnDestroy: () => true,
  label: ({ id }) => id,

  attribute({ path }, want, have) {
    const id = idBelow(ldapPath, path);
    if (path === ldapPath) return "list";
    if (id !== "test" && id?.toLowerCase() === (want ?? have)?.id.toLowerCase()) return "entry";
    return id === "addDomain" && have ? "kind" : undefined;
  },

  export: (entries, _array, secret) => ({
    directoryServers: Object.fromEntries(
      [...entries.values()].map((server) => [server.id, exportServer(server, secret)]),
    ),
  }),
};

/** No source says whether an array takes two servers for one domain, so a refusal names that as a possible cause. */
async function withSharedDomain(refusal: ArrayError, array: ArrayClient, want: Server): Promise<ArrayError> {
  const stored = await directoryServers.read(array, { wanted: new Map() }).catch(() => undefined);
  for (const [key, { id, domains }] of stored ?? []) {
    const shared = want.domains.find((domain) => domains.some((other) => isSameId(other, domain)));
    if (shared === undefined || key === want.id.toLowerCase()) continue;
    const cause = `The server ${id} already has the domain ${shared}, and this array may not take a second server for one domain.`;
    const advice = `If so, give ${want.id} other \`domains\`, or keep one server whose URL leads to several domain controllers.`;
    return new ArrayError("refused", `${refusal.message} ${cause} ${advice}`, refusal.arrayReason);
  }
  return refusal;
}

/** A server that is stored has passed its test. So a write whose reply was lost cost no failed bind if the array shows it. */
async function hasArrived(array: ArrayClient, want: DeclaredServer, before: Server | undefined): Promise<boolean> {
  const isAsDeclared = (server: Server | undefined): boolean =>
    differingFields(fieldsOf(want), fieldsOf(server), normalise).length === 0 &&
    compareMappings(want.mappings, server?.mappings ?? []).length === 0;
  if (isAsDeclared(before)) return false;
  array.forget();
  const stored = await directoryServers.read(array, { wanted: new Map() }).catch(() => undefined);
  return isAsDeclared(stored?.get(want.id.toLowerCase()));
}

function noteDoubtsAboutCase(
  domains: Json[],
  stored: Map<string, Server>,
  { wanted, warn, unchecked }: ReadOptions<DeclaredServer>,
): void {
  for (const [key, want] of wanted) {
    const have = stored.get(key);
    if (!have) continue;
    if (mayDropCaseFlag(want, have, stored.values())) warn?.(caseFlagMayNotBeKept(want.id));
    const onWire = domains.filter((domain) => domain.get("id").text() === have.id).flatMap(wireMappingsOf);
    if (onWire.some(hasDisagreeingCaseFlags))
      unchecked?.("case-flags-disagree", `directoryServers.${want.id}`, caseFlagsDisagree);
  }
}

/**
 * A tested write binds with the declared password, so it is made only if the run's budget of failed binds allows. Every
 * refusal counts as a failed bind, since the array does not reliably say which step failed.
 */
async function withinBindBudget(array: ArrayClient, server: DeclaredServer, write: () => Promise<void>): Promise<void> {
  const { url, bindUser: user, bindPassword: password = "", testConnection } = server;
  if (user === undefined || !testConnection) return write();
  const judgeError = (error: unknown): BindVerdict => {
    if (hasCode(error, "refused")) return "failed";
    return hasCode(error, "unknown-outcome") ? "in-doubt" : "not-made";
  };
  if (await array.binds.useDeclared({ url, user, password }, write, judgeError)) return;
  const cause = `It was not written: the declared password of ${user} has not worked on this server in this run, and more failed binds could lock that account (bind.lockoutThreshold).`;
  const advice =
    "Any array's refusal of a server counts as a failed bind. Mend the first failure, if there is one. Then run `apply --resend-secrets`, which spends no bind on the stored password.";
  throw new ArrayError("refused", `${cause} ${advice}`);
}

function fieldsOf(server: Server | undefined): Record<string, Value | undefined> | undefined {
  if (!server) return undefined;
  const { url, domains, bindUser, searchBase, usernameAttribute, groupAttributes } = server;
  return { url, domains, "bind.user": bindUser, searchBase, usernameAttribute, groupAttributes };
}

/**
 * These fields go to the directory, which ignores their case, and the array may store them in lower case. In a DN, every
 * directory also ignores spaces after a comma. Any other spelling may mean something else.
 */
function normalise(text: string, field: string): string {
  const lower = text.toLowerCase();
  if (field === "bind.user" || field === "searchBase") return withoutSpacesAfterCommas(lower);
  return field === "url" ? withExplicitPort(lower) : lower;
}

/** An escaped comma is part of a value, so the spaces after it stay. */
function withoutSpacesAfterCommas(dn: string): string {
  return dn.replace(/(\\.)|, +/gs, (_, escaped?: string) => escaped ?? ",");
}

function withExplicitPort(url: string): string {
  if (!URL.canParse(url)) return url;
  const { protocol, hostname, port, pathname, search } = new URL(url);
  const defaultPort = protocol === "ldaps:" ? 636 : 389;
  return `${protocol}//${hostname}:${port || defaultPort}${pathname === "/" ? "" : pathname}${search}`;
}

export function exportServer(server: Server, secret: SecretFor): NonNullable<Access["directoryServers"]>[string] {
  // The secret is named after the server's id, or after a domain if the id is a UUID that the array made up.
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
