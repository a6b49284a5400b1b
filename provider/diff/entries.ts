// Lists what a document says of one array, as entries that two documents can be compared by. Spellings and defaults are
// settled here, by the planner's own functions wherever it has one.
import type { DesiredArray } from "../../schema/desired.js";
import type { Value } from "../../schema/report.js";
import { keysIn, noKeys } from "../formats/authorized-keys.js";
import { memoise } from "../formats/cache.js";
import { readCertificates, type Certificate } from "../formats/certificate.js";
import { hideUrlCredentials } from "../formats/secrets.js";
import { serverFromDocument } from "../resources/directory-server-wire.js";
import { directoryServers } from "../resources/directory-servers.js";
import type { Declared, Kind } from "../resources/kind.js";
import { comparableBanner } from "../resources/login-banner.js";
import { identityProvider } from "../resources/saml/identity-provider.js";
import { declaredSamlMappings, samlRoleMappings } from "../resources/saml/role-mappings.js";
import { describeTarget, syslogTargets, type Target } from "../resources/syslog-targets.js";
import { schemas } from "../config/validators.js";
import type { Unread } from "./documents.js";

/** A field's value. Two are equal if their identities are. */
export interface Fact {
  shown: Value;
  identity: string;
  subject?: string;
  /** It is what leaving the field out means, so an entry that comes or goes need not show it. */
  isDefault?: boolean;
}

export interface Entry {
  resource: string;
  entry?: string;
  /** Tells the entries of a resource apart, where `entry` in lower case does not. */
  key?: string;
  facts: Record<string, Fact | undefined>;
  /** What the planner compares by itself. */
  planned?: { kind: Kind; value: unknown };
  /**
   * `list` heads a complete list, and `member` is in one. In `settings`, each field is managed by itself. `absent` is to
   * be removed from the array. `own` is about the run, and is never written. Any other entry is managed as a whole.
   */
  form?: "list" | "member" | "settings" | "absent" | "own";
}

type UnreadByPath = Map<string, Unread>;

/** Lists compare as sets. */
export function fact(value: Value | undefined, byDefault?: Value): Fact | undefined {
  const given = value ?? byDefault;
  if (given === undefined) return undefined;
  const shown = Array.isArray(given) ? [...new Set(given)].sort() : given;
  return { shown, identity: JSON.stringify(shown), isDefault: given === byDefault };
}

export function connectionEntry({ connection }: DesiredArray, unread: UnreadByPath): Entry {
  const { controllers, wwn, auth, tls, proxy, timeoutSeconds, whereSupported } = connection;
  const facts = {
    // Tokens go to the controllers in their order.
    controllers: fact(auth.token === undefined ? controllers : controllers.join(", ")),
    wwn: fact(wwn),
    "auth.username": fact(auth.username, "admin"),
    ...Object.fromEntries([...unread].filter(([path]) => path.startsWith("auth."))),
    "tls.ca": unread.get("tls.ca") ?? certificatesFact(tls?.ca),
    "tls.fingerprints": fact(tls?.fingerprints),
    "tls.insecure": fact(tls?.insecure, false),
    proxy: unread.get("proxy") ?? fact(proxy),
    timeoutSeconds: fact(timeoutSeconds, 30),
    whereSupported: fact(whereSupported),
  };
  return { resource: "connection", form: "own", facts };
}

export async function sectionEntries({ access }: DesiredArray, unread: UnreadByPath): Promise<Entry[]> {
  const { localUsers, trustedCertificates, trustStore, serverCertificates, loginBanner, saml, ssh, ...others } = access;
  const { directoryServers: servers, syslogTargets: targets, ...settings } = others;
  const { authorizedKeys, ...switches } = ssh ?? {};
  const declaredTargets = (syslogTargets.declared(access) as Declared<Target> | undefined)?.entries ?? [];
  return [
    ...Object.keys(localUsers ?? {}).map((entry) => ({
      resource: "localUsers",
      entry,
      facts: { password: unread.get(`localUsers.${entry}.password`) },
    })),
    ...Object.entries(trustedCertificates ?? {}).map(([entry, { pem, absent }]): Entry => {
      const facts = { pem: unread.get(`trustedCertificates.${entry}.pem`) ?? certificatesFact(pem) };
      return { resource: "trustedCertificates", entry, facts, ...(absent && { form: "absent" }) };
    }),
    ...entryIf(trustStore?.exclusive, () => {
      const keep = fact(trustStore?.keep?.map((alias) => alias.toLowerCase()) ?? []);
      return { resource: "trustStore", form: "list", facts: { exclusive: fact(true), keep } };
    }),
    ...Object.entries(serverCertificates ?? {}).map(([entry, { certificate }]) => {
      const at = (field: string): Fact | undefined => unread.get(`serverCertificates.${entry}.${field}`);
      const facts = { privateKey: at("privateKey"), pfx: at("pfx"), passphrase: at("passphrase") };
      const chain = at("certificate") ?? certificatesFact(certificate);
      return { resource: "serverCertificates", entry, facts: { certificate: chain, ...facts } };
    }),
    ...entryIf(servers, () => ({ resource: "directoryServers", form: "list", facts: {} })),
    ...Object.entries(servers ?? {}).map(([entry, server]): Entry => {
      const facts = {
        "bind.password": unread.get(`directoryServers.${entry}.bind.password`),
        "bind.lockoutThreshold": server.bind && fact(server.bind.lockoutThreshold, 3),
        testConnection: fact(server.testConnection, true),
      };
      const planned = { kind: directoryServers, value: serverFromDocument(entry, server) };
      return { resource: "directoryServers", entry, form: "member", facts, planned };
    }),
    ...(await samlEntries(saml ?? {}, unread)),
    ...entryIf(targets, () => ({ resource: "syslogTargets", form: "list", facts: {} })),
    ...[...declaredTargets].map(([key, target]): Entry => {
      return { resource: "syslogTargets", entry: describeTarget(target), key, form: "member", facts: {} };
    }),
    ...entryIf(loginBanner, ({ text }) => {
      if (text === undefined) return { resource: "loginBanner", form: "absent", facts: {} };
      return {
        resource: "loginBanner",
        facts: { text: unread.get("loginBanner.text") ?? fact(comparableBanner(text)) },
      };
    }),
    ...Object.keys(schemas.access.properties ?? {}).flatMap((name) =>
      settingsEntries(name, ({ ...settings, ssh: switches } as Record<string, object | undefined>)[name]),
    ),
    ...entryIf(authorizedKeys, (text) => {
      const reference = unread.get("ssh.authorizedKeys");
      return { resource: "ssh.authorizedKeys", form: "list", facts: reference ? { keys: reference } : keyFacts(text) };
    }),
  ];
}

function entryIf<Given>(value: Given | undefined | false, make: (value: Given) => Entry): Entry[] {
  return value === undefined || value === false ? [] : [make(value)];
}

function settingsEntries(resource: string, section: object = {}, normalise = (text: string) => text): Entry[] {
  const facts = Object.entries(section as Record<string, Value>).map(([field, value]): [string, Fact | undefined] => [
    field,
    typeof value === "string" ? { shown: hideUrlCredentials(value), identity: normalise(value) } : fact(value),
  ]);
  return facts.length > 0 ? [{ resource, form: "settings", facts: Object.fromEntries(facts) }] : [];
}

type Saml = NonNullable<DesiredArray["access"]["saml"]>;

async function samlEntries(saml: Saml, unread: UnreadByPath): Promise<Entry[]> {
  const facts = saml.identityProvider && (await identityProviderFacts(saml.identityProvider, unread));
  return [
    ...entryIf(facts, (facts) => ({ resource: "saml.identityProvider", facts })),
    ...settingsEntries("saml.serviceProviders", saml.serviceProviders, (name) => name.toLowerCase()),
    ...entryIf(declaredSamlMappings({ saml }), (value) => {
      return { resource: "saml.roleMappings", form: "list", facts: {}, planned: { kind: samlRoleMappings, value } };
    }),
    ...settingsEntries("saml", saml.enabled === undefined ? {} : { enabled: saml.enabled }),
  ];
}

async function identityProviderFacts(
  given: NonNullable<Saml["identityProvider"]>,
  unread: UnreadByPath,
): Promise<Entry["facts"]> {
  const metadata = unread.get("saml.identityProvider.metadata");
  if (metadata) return { metadata };
  if (given.metadata !== undefined) return metadataFacts(given.metadata);
  return {
    entityId: fact(given.entityId),
    signOnUrl: fact([given.signOnUrl ?? []].flat()),
    logoutUrl: fact([given.logoutUrl ?? []].flat()),
    signingCertificates:
      unread.get("saml.identityProvider.signingCertificates") ?? certificatesFact(given.signingCertificates),
  };
}

const metadataFacts = memoise(async (metadata): Promise<Entry["facts"]> => {
  const declared = await identityProvider.declared({ saml: { identityProvider: { metadata } } });
  const [parsed] = declared?.entries.values() ?? [];
  return {
    entityId: fact(parsed?.entityId),
    signOnUrl: fact(parsed?.signOnUrls),
    logoutUrl: fact(parsed?.logoutUrls),
    signingCertificates: fact(parsed?.signingCertificates.map(describeCertificate)),
  };
});

const keyFacts = memoise((text): Entry["facts"] =>
  Object.fromEntries(
    keysIn(text === noKeys ? "" : text).map(({ identity, fingerprint, description }) => [
      identity,
      { shown: description, identity: description, subject: `key ${fingerprint}` },
    ]),
  ),
);

const describeBundle = memoise((pem) => fact(readCertificates(pem).map(describeCertificate)));

function certificatesFact(pem: string | undefined): Fact | undefined {
  return pem === undefined ? undefined : describeBundle(pem);
}

function describeCertificate({ subject, sha256 }: Certificate): string {
  return `${subject} (SHA-256 ${sha256})`;
}
