import type { Desired } from "../../schema/desired.js";
import { localUserRoles } from "../../schema/roles.js";
import { countRecords } from "../api/audit-log.js";
import { localUsersInfoPath, type ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { tokenSettingsPath } from "../api/tokens.js";
import { accessTokens } from "../resources/access-tokens.js";
import { auditLog } from "../resources/audit-log.js";
import { ldapPath } from "../resources/directory-tests.js";
import { localUsers } from "../resources/local-users.js";
import type { RoleMapping } from "../resources/role-mappings.js";
import { loginTestStatus, readSaml, type SamlConfiguration } from "../resources/saml/configuration.js";
import { samlEnabled } from "../resources/saml/enabled.js";
import { declaredSamlMappings } from "../resources/saml/role-mappings.js";
import { syslogPath } from "../resources/syslog-targets.js";
import { ownDirectoryRisk } from "./own-directory.js";
import { stepsOf, type Step } from "./steps.js";
import type { Directories } from "./who/directories.js";

/** All that the guards judge a plan by. A part is there only if the plan touches it. */
export interface Situation {
  steps: Step[];
  /** Undefined for a token. */
  username?: string;
  roles: string[];
  /** The minimum that will be in force when passwords are set. */
  minimumLength?: number;
  /** Why the directory user who is logged in may no longer be able to manage the array. */
  ownDirectoryRisk?: string;
  saml?: SamlConfiguration & { mappingsAfter: RoleMapping[] };
  enabling?: { testStatus: string; tokensOnAfter: boolean; now: Date };
  audit?: { records: number; maxRecords: number; threshold: number; blocksWhenFull: boolean };
}

export async function readSituation(
  array: ArrayClient,
  access: Desired,
  steps: Step[],
  directories: Directories,
): Promise<Situation> {
  const situation: Situation = { steps, username: array.username, roles: await rolesOf(array) };
  situation.ownDirectoryRisk = await ownDirectoryRisk(array, access, steps, directories);
  if (stepsOf(localUsers, steps).length > 0) {
    const info = await array.get(localUsersInfoPath, { anonymous: true });
    situation.minimumLength = access.passwordPolicy?.minimumLength ?? info.get("minimumPasswordLength").number();
  }
  if (steps.some(({ kind }) => kind.name.startsWith("saml."))) {
    const saml = await readSaml(array);
    const [identityProvider] = saml.identityProviders;
    situation.saml = { ...saml, mappingsAfter: declaredSamlMappings(access) ?? identityProvider?.mappings ?? [] };
    if (stepsOf(samlEnabled, steps).some(({ want }) => want)) {
      const testStatus = identityProvider ? await loginTestStatus(array, identityProvider) : "notRun";
      situation.enabling = { testStatus, tokensOnAfter: await tokensOnAfter(array, steps), now: new Date() };
    }
  }
  situation.audit = await auditAfter(array, access, steps);
  return situation;
}

async function rolesOf(array: ArrayClient): Promise<string[]> {
  if (array.username === "admin") return ["root.admin", ...localUserRoles.admin];
  return (await array.get(`${ldapPath}/roles`)).get("userRoles").texts();
}

async function tokensOnAfter(array: ArrayClient, steps: Step[]): Promise<boolean> {
  const [step] = stepsOf(accessTokens, steps);
  if (step) return step.want?.maxDays !== 0;
  try {
    return (await array.get(tokenSettingsPath)).get("maxDuration").number() > 0;
  } catch (error) {
    if (hasCode(error, "unsupported")) return false;
    throw error;
  }
}

async function auditAfter(array: ArrayClient, access: Desired, steps: Step[]): Promise<Situation["audit"]> {
  const [step] = stepsOf(auditLog, steps);
  if (!step?.change.differences.some(({ field }) => field !== "level")) return undefined;
  const after = { ...(await auditLog.export(step.all.live, array, String)).auditLog, ...access.auditLog };
  const { maxRecords = 0, warningThresholdPercent = 0, fullPolicy } = after;
  const hasTarget = async (): Promise<boolean> =>
    (access.syslogTargets ?? (await array.get(syslogPath)).list()).length > 0;
  return {
    records: await countRecords(array),
    maxRecords,
    threshold: Math.floor((maxRecords * warningThresholdPercent) / 100),
    blocksWhenFull: fullPolicy === "preventSystemAccess" && !(await hasTarget()),
  };
}
