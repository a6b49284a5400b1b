// `--impact`: adds to each plan who gains and who loses which role by it, among local users, directory users and SAML logins.
import pLimit from "p-limit";
import type { DesiredArray } from "../../../schema/desired.js";
import type { Impact } from "../../../schema/report.js";
import { ArrayError } from "../../api/errors.js";
import { getOrCreate } from "../../formats/cache.js";
import { localUsers } from "../../resources/local-users.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import type { Plan } from "../plan.js";
import { stepsOf } from "../../resources/step.js";
import { describeUncertain, type Restriction } from "../../who/restrictions.js";
import { compareServers } from "./compare-servers.js";
import { labelUnknowns, type BeforeAndAfter } from "./before-and-after.js";
import type { Directories } from "../../who/directories.js";
import { readAuditLogRestrictions } from "../../who/full-audit-log.js";
import { rolesOfLocalUsers, readPasswords } from "../../who/local-users.js";
import { readPlannedServers, type Declarations, type PlannedServers } from "./planned-servers.js";
import { joinImpacts, RoleChanges } from "./role-changes.js";
import { impactOfRemapping } from "./saml-impact.js";

export interface ImpactOptions {
  concurrency?: number;
  /** Arrays with changes stay logged in, for a plan that is about to be applied. */
  keepLogins?: boolean;
  stop?: AbortSignal;
}

/** What the array alone tells of a plan's impact, and the directory servers that have to be asked for the rest. */
interface ArrayReading {
  impacts: Impact[];
  servers?: PlannedServers;
}

const enablingSaml =
  "enabling SAML ends the password logins of the local users and of everyone from the directory; only the identity provider knows who can log in afterwards";
const auditLogUnderSaml =
  "the plan changes whether a full audit log shuts out everyone but Security admins; only the identity provider knows who that is";

/**
 * Gives each plan its impact, and evaluates equal changes once. It reads the arrays that have changes again, and only
 * when all plans are made: the binds that it costs must not change a plan, whose digest is the same without an impact.
 */
export async function addImpact(
  plans: Plan[],
  arrays: DesiredArray[],
  directories: Directories,
  { concurrency = 1, keepLogins, stop }: ImpactOptions = {},
): Promise<void> {
  const declared = new Map(arrays.map(({ name, access }) => [name, access]));
  const others = [...declared.values()];
  const readings = await pLimit(concurrency).map(plans, async (plan) => {
    const reading: ArrayReading = stop?.aborted
      ? { impacts: [unknown("the run was interrupted")] }
      : await askArray(plan, { access: declared.get(plan.result.name) ?? {}, others });
    if (keepLogins && plan.steps.length > 0) plan.array.disconnect();
    else await plan.array.close();
    return { plan, ...reading };
  });

  const comparisons = new Map<string, Promise<Impact>>();
  const compare = (servers: PlannedServers): Promise<Impact> =>
    getOrCreate(comparisons, JSON.stringify(servers), () => compareServers(servers, directories));
  await Promise.all(
    readings.map(async ({ plan, impacts, servers }) => {
      plan.result.impact = joinImpacts([...(servers ? [await compare(servers)] : []), ...impacts]);
    }),
  );
}

async function askArray(plan: Plan, { access, others }: Declarations): Promise<ArrayReading> {
  const { array, steps, result, samlEnabled: underSaml = false } = plan;
  const isUnread = result.errors.some(
    ({ resource }) => resource === undefined || /^(directoryServers|saml)/.test(resource),
  );
  if (isUnread || result.status === "skipped") return { impacts: [unknown("the array could not be planned")] };
  if (steps.length === 0) return { impacts: [] };

  const enabling = stepsOf(samlEnabled, steps).some(({ want }) => want);
  const remappings = stepsOf(samlRoleMappings, steps).flatMap(({ change }) => change.differences);
  const ofSaml = impactOfRemapping(remappings, { inForce: underSaml || enabling });
  if (enabling) return { impacts: [unknown(enablingSaml), ofSaml] };
  try {
    const restrictions = {
      before: await readAuditLogRestrictions(array),
      after: await readAuditLogRestrictions(array, { access, steps }),
    };
    // SAML supersedes the directory servers and the local passwords, so changing them affects nobody.
    if (underSaml) return { impacts: [ofSaml, ...(isUnchanged(restrictions) ? [] : [unknown(auditLogUnderSaml)])] };
    const impacts = [await impactOnLocalUsers(plan, restrictions), ofSaml];
    return { impacts, servers: await readPlannedServers(plan, { access, others }, restrictions) };
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    return { impacts: [unknown(`the array could not be read: ${error.message}`), ofSaml] };
  }
}

async function impactOnLocalUsers(
  { array, steps }: Plan,
  restrictions: BeforeAndAfter<Restriction[]>,
): Promise<Impact> {
  const written = stepsOf(localUsers, steps).flatMap(({ want }) => want?.name ?? []);
  if (written.length === 0 && isUnchanged(restrictions)) return { roles: [], unknown: [] };
  const passwords = await readPasswords(array);
  const before = rolesOfLocalUsers({ passwords, samlEnabled: false, restrictions: restrictions.before });
  const set = [...passwords.set, ...written];
  const after = rolesOfLocalUsers({
    passwords: { ...passwords, set },
    samlEnabled: false,
    restrictions: restrictions.after,
  });

  const changes = new RoleChanges();
  const mayLackPassword: string[] = [];
  for (const [name, from] of before) {
    const { certain } = changes.add(name, from, after.get(name) ?? from);
    if (!certain && !passwords.set.includes(name)) mayLackPassword.push(name);
  }
  const ofPasswords = `the array does not tell a password that was never set from an empty one, which works, so it is not known whether these can log in now: ${mayLackPassword.join(", ")}`;
  const ofAuditLog = labelUnknowns({
    before: describeUncertain(restrictions.before),
    after: describeUncertain(restrictions.after),
  });
  return { roles: changes.list(), unknown: [...(mayLackPassword.length > 0 ? [ofPasswords] : []), ...ofAuditLog] };
}

/** A restriction that is in doubt may take effect while the plan is applied, although the plan leaves it alone. */
function isUnchanged({ before, after }: BeforeAndAfter<Restriction[]>): boolean {
  return before.length === after.length && [...before, ...after].every(({ certain }) => certain);
}

function unknown(reason: string): Impact {
  return { roles: [], unknown: [reason] };
}
