// Works out the sections that put one array back as a plan found it. They are the export of what the plan read, cut down
// to what it changes.
import { groupBy, uniq } from "es-toolkit";
import type { ArrayClient } from "../../api/client.js";
import { hasCode } from "../../api/errors.js";
import { valueAt, type Path } from "../../formats/properties.js";
import { holdsCredentials } from "../../formats/secrets.js";
import { addressOf } from "../../plan/change.js";
import { certificateReload } from "../../resources/certificate-reload.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { singleEntryKey } from "../../resources/kind.js";
import { readLegacyInterface } from "../../resources/legacy-interface.js";
import { localUsers } from "../../resources/local-users.js";
import { loginBanner } from "../../resources/login-banner.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { identityProvider } from "../../resources/saml/identity-provider.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import { serviceProviders } from "../../resources/saml/service-providers.js";
import { serverCertificates } from "../../resources/server-certificates.js";
import { stepsOf, type Step } from "../../resources/step.js";
import { syslogTargets } from "../../resources/syslog-targets.js";
import { bundleOf, trustedCertificates } from "../../resources/trusted-certificates.js";
import { unreadSecret } from "../variables.js";

/** A value of the undo document, at its path in the array's sections. */
export interface Restored {
  path: Path;
  value: unknown;
}

/** Something that the run changes for good. */
export interface Lost {
  address: string;
  reason: string;
}

type Part = Restored | Lost;

/** The steps of one kind, of which there is at least one. */
type Steps = [Step, ...Step[]];

const lose = ({ change }: Step, reason: string): Lost => ({ address: addressOf(change), reason });

/** `steps` are all those of the array's plan. */
export async function findWayBack(array: ArrayClient, steps: Step[]): Promise<Part[]> {
  // A step that makes up for a side effect ends where the array is now.
  const changing = steps.filter(({ makesUpFor }) => !makesUpFor);
  const enablesSaml = stepsOf(samlEnabled, steps).length > 0;
  const parts: Part[] = [];
  for (const ofKind of Object.values(groupBy(changing, ({ kind }) => kind.name)))
    parts.push(...(await restoreKind(array, ofKind as Steps, enablesSaml)));

  // Adding a directory server turns the legacy interface off, whether the run does that or its undo.
  const addsServer = stepsOf(directoryServers, steps).some(({ change }) => change.action !== "update");
  if (addsServer && (await readLegacyInterface(array)))
    parts.push({ path: ["legacyInterface", "enabled"], value: true });
  return parts;
}

async function restoreKind(array: ArrayClient, steps: Steps, enablesSaml: boolean): Promise<Part[]> {
  const [{ kind, all }] = steps;
  const loseAll = (reason: string): Lost[] => steps.map((step) => lose(step, reason));
  if (kind === certificateReload) return [];
  if (kind === localUsers) return loseAll("An array does not reveal passwords, so the new one stays.");
  if (kind === serverCertificates)
    return loseAll("An array does not reveal private keys, so the new certificate stays.");
  if (kind === samlEnabled)
    return loseAll("Only NetApp Support can turn SAML off. The undo then needs a new access token in `auth`.");
  if (kind === trustedCertificates) return restoreCertificates(array, steps);

  const path = kind.name.split(".");
  const value = valueAt(await kind.export(all.live, array, unreadSecret), path);
  switch (kind) {
    case loginBanner:
      return [{ path, value }];
    case directoryServers: {
      const changesMore = steps.some(({ change }) => change.differences.some(({ secret }) => !secret));
      const reason = "An array does not reveal the old bind password, so the new one stays.";
      const lost = steps.filter(({ rewritesSecret }) => rewritesSecret).map((step) => lose(step, reason));
      return changesMore ? [{ path, value }, ...lost] : lost;
    }
    case syslogTargets: {
      const silent = stepsOf(syslogTargets, steps).filter(({ have }) => have?.sendsAuditLog === false);
      const reason = "It gets no audit records now, which a document cannot declare. The undo leaves no such target.";
      return [{ path, value }, ...silent.map((step) => lose(step, reason))];
    }
    case identityProvider:
      if (enablesSaml) return loseAll("It cannot change once SAML is enabled.");
      return steps.map((step) => {
        if (step.key !== singleEntryKey) return lose(step, "A document cannot declare a second identity provider.");
        return value ? { path, value } : lose(step, "A document cannot remove an identity provider, so it stays.");
      });
    case samlRoleMappings:
      if (enablesSaml && valueAt(value, [0]) === undefined)
        return loseAll("There are none now, and with SAML enabled nobody could log in without any.");
      return [{ path, value: value ?? [] }];
    case serviceProviders:
      return steps.map(({ key }) => restoreField([...path, key], valueAt(value, [key])));
    default: {
      const fields = uniq(steps.flatMap(({ change }) => change.differences.map(({ field }) => field)));
      return fields.map((field) => restoreField([...path, field], valueAt(value, [field])));
    }
  }
}

function restoreField(path: Path, value: unknown): Part {
  const address = path.join(".");
  if (value === undefined) return { address, reason: "A document cannot declare what the array has there now." };
  if (path.at(-1) === "ocspResponder" && typeof value === "string" && holdsCredentials(value))
    return { address, reason: "Its URL holds a login, which is kept out of the file." };
  return { path, value };
}

/** A document names a bundle as a whole, so a change to one of its certificates restores them all. */
async function restoreCertificates(array: ArrayClient, steps: Steps): Promise<Part[]> {
  const [{ kind, all }] = steps;
  const aliases = new Map(steps.map(({ key, change }) => [bundleOf(key), change.entry?.replace(/\.part\d+$/, "")]));
  const parts: Part[] = [];
  for (const [bundle, alias = bundle] of aliases) {
    const held = new Map([...all.live].filter(([key]) => bundleOf(key) === bundle));
    try {
      const { trustedCertificates: exported = { [alias]: { absent: true } } } = await kind.export(held, array, String);
      const [first, ...twins] = Object.entries(exported);
      if (first) parts.push({ path: [kind.name, first[0]], value: first[1] });
      for (const [twin] of twins)
        parts.push({ address: `${kind.name}.${twin}`, reason: "Another alias differs from it only in case." });
    } catch (error) {
      if (!hasCode(error, "unsupported")) throw error;
      parts.push({ address: `${kind.name}.${alias}`, reason: error.message });
    }
  }
  return parts;
}
