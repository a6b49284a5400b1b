import { createHash } from "node:crypto";
import type { ArrayClient } from "../../api/client.js";
import { advising, hasCode } from "../../api/errors.js";
import { upload } from "../../api/files.js";
import { identityProviderPath } from "../../api/paths.js";
import { readCertificates, type Certificate } from "../../formats/certificate.js";
import { InputError } from "../../formats/input-error.js";
import type { IdpMetadata } from "../../formats/metadata.js";
import { withLooserSide, differingFields, idBelow, singleEntryKey, type Kind } from "../kind.js";
import { pathOf, readSaml, writeMappings, type LiveIdentityProvider } from "./configuration.js";

interface LiveEntry extends LiveIdentityProvider {
  samlEnabled: boolean;
}

const maxFinishTries = 3;

const refusalOnceEnabled =
  "SAML is enabled, so only NetApp Support can change the identity provider. Declare the one that the array has, or leave identityProvider out.";

export const identityProvider: Kind<IdpMetadata, LiveEntry> = {
  name: "saml.identityProvider",
  writeOrder: 700,

  async declared({ saml }) {
    if (!saml?.identityProvider) return undefined;
    const { metadata, entityId = "", signOnUrl = "", logoutUrl, signingCertificates = "" } = saml.identityProvider;
    const { parseMetadata, writeMetadata } = await import("../../formats/metadata.js");
    const pems = (): string[] => readCertificates(signingCertificates).map(({ pem }) => pem);
    const xml = metadata ?? writeMetadata({ entityId, signOnUrl, logoutUrl, signingCertificates: pems() });
    // A second identity provider would be a second way in.
    return { entries: new Map([[singleEntryKey, await parseMetadata(xml)]]), absent: (key) => key !== singleEntryKey };
  },

  async read(array, { wanted }) {
    const { enabled, identityProviders } = await readSaml(array);
    const entityId = wanted.get(singleEntryKey)?.entityId;
    const main = identityProviders.find((each) => each.entityId === entityId) ?? identityProviders[0];
    return new Map(
      identityProviders.map((each) => [each === main ? singleEntryKey : each.id, { ...each, samlEnabled: enabled }]),
    );
  },

  compare(want, have) {
    // Metadata lists an endpoint for each binding, and the array keeps one of them.
    const endpointToCompare = (urls: string[], live: string | undefined): string | undefined =>
      urls.find((url) => url === live) ?? urls[0];
    const declared = want && {
      entityId: want.entityId,
      signOnUrl: endpointToCompare(want.signOnUrls, have?.signOnUrl),
      logoutUrl: endpointToCompare(want.logoutUrls, have?.logoutUrl),
      signingCertificates: want.signingCertificates.map(({ sha256 }) => sha256),
    };
    const live = have && {
      entityId: have.entityId,
      signOnUrl: have.signOnUrl,
      logoutUrl: have.logoutUrl || undefined,
      signingCertificates: have.signingCertificates.flatMap(fingerprintsOf),
    };
    const ofMappings = want
      ? "the role mappings stay, and apply to the people of this identity provider"
      : "its role mappings go with it";
    return {
      differences: withLooserSide(differingFields(declared, live), want, have),
      effects: have?.mappings.length ? [ofMappings] : [],
      refusal: have?.samlEnabled ? refusalOnceEnabled : undefined,
    };
  },

  async write(array, want, have) {
    if (!have) return importMetadata(array, want);
    // A second import may replace the first, be kept beside it, or be refused. Mappings may or may not stay.
    try {
      await replace(array, want, have);
    } finally {
      await finishReplacement(array, have);
    }
  },

  remove: (array, have) => array.delete(pathOf(have)),
  removedOnDestroy: ({ samlEnabled }) => !samlEnabled,
  attribute: ({ path }) => (path === identityProviderPath || idBelow(identityProviderPath, path) ? "entry" : undefined),

  export(entries) {
    const have = entries.get(singleEntryKey);
    if (!have) return {};
    const { entityId, signOnUrl, logoutUrl } = have;
    const signingCertificates = readableCertificates(have)
      .map(({ pem }) => `${pem.trimEnd()}\n`)
      .sort()
      .join("");
    return {
      saml: { identityProvider: { entityId, signOnUrl, ...(logoutUrl && { logoutUrl }), signingCertificates } },
    };
  },
};

/** The signing certificates that can be read. */
export function readableCertificates({ signingCertificates }: LiveIdentityProvider): Certificate[] {
  return signingCertificates.flatMap(readIfPossible);
}

/** The array may accept logins that are signed with a certificate that we cannot read, so such a one counts too. */
function fingerprintsOf(text: string): string[] {
  const fingerprints = readIfPossible(text).map(({ sha256 }) => sha256);
  if (fingerprints.length > 0 || text.trim() === "") return fingerprints;
  return [`unreadable ${createHash("sha256").update(text).digest("hex").slice(0, 12)}`];
}

export function readIfPossible(text: string): Certificate[] {
  try {
    return readCertificates(text);
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

async function importMetadata(array: ArrayClient, { xml }: IdpMetadata): Promise<void> {
  const body = upload("idpMetadata", "idp-metadata.xml", xml);
  await advising("Download the metadata from the identity provider again.", array.post(identityProviderPath, { body }));
}

/** Imports the new metadata. An array that refuses a second identity provider has the old one deleted first. */
async function replace(array: ArrayClient, want: IdpMetadata, old: LiveIdentityProvider): Promise<void> {
  try {
    await importMetadata(array, want);
  } catch (error) {
    if (!hasCode(error, "refused")) throw error;
    await array.delete(pathOf(old));
    await importMetadata(array, want).catch(async (refusal: unknown) => {
      // It was the metadata that the array refused, so put back what was there.
      if (hasCode(refusal, "refused")) await importMetadata(array, await rebuildMetadata(old));
      throw refusal;
    });
  }
}

/** Leaves one identity provider, with the old one's mappings. Runs after a lost reply too, or they would be lost. */
async function finishReplacement(array: ArrayClient, old: LiveIdentityProvider): Promise<void> {
  for (let tries = 1; ; tries++) {
    const { identityProviders } = await readSaml(array);
    const successor = identityProviders.find(({ id }) => id !== old.id) ?? identityProviders[0];
    try {
      if (identityProviders.length > 1 && identityProviders.some(({ id }) => id === old.id))
        await array.delete(pathOf(old));
      if (old.mappings.length > 0 && successor?.mappings.length === 0) await writeMappings(array, old.mappings);
      return;
    } catch (error) {
      if (tries === maxFinishTries || !hasCode(error, "unknown-outcome")) throw error;
    }
  }
}

async function rebuildMetadata(old: LiveIdentityProvider): Promise<IdpMetadata> {
  const { entityId, signOnUrl, logoutUrl, signingCertificates } = old;
  const { parseMetadata, writeMetadata } = await import("../../formats/metadata.js");
  return parseMetadata(writeMetadata({ entityId, signOnUrl, logoutUrl: logoutUrl || undefined, signingCertificates }));
}
