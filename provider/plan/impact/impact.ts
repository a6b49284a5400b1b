import pLimit from "p-limit";
import type { Desired, DesiredArray } from "../../../schema/desired.js";
import type { Impact } from "../../../schema/report.js";
import { ArrayError } from "../../api/errors.js";
import { getOrCreate } from "../../formats/cache.js";
import { localUsers } from "../../resources/local-users.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import type { Plan } from "../plan.js";
import { stepsOf } from "../../resources/step.js";
import { doubtsOf, type Barrier } from "../../who/restrictions.js";
import { compareSources, labelled } from "./compare-servers.js";
import type { Directories } from "../../who/directories.js";
import { auditLogBarriers } from "../../who/full-audit-log.js";
import { localStandings, readPasswords } from "../../who/local-users.js";
import { readPlannedSources, type BeforeAndAfter, type PlannedSources } from "./planned-servers.js";
import { joinImpacts, RoleChanges } from "./role-changes.js";
import { impactOfRemapping } from "./saml-impact.js";

export interface ImpactOptions {
  concurrency?: number;
  /** Arrays with changes stay logged in, for a plan that is about to be applied. */
  keepLogins?: boolean;
  stop?: AbortSignal;
}

/** What the array alone tells of a plan's impact, and the directory servers that have to be asked for the rest. */
interface ArrayFindings {
  impacts: Impact[];
  sources?: PlannedSources;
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
  const read = await pLimit(concurrency).map(plans, async (plan) => {
    const findings: ArrayFindings = stop?.aborted
      ? { impacts: [unknown("the run was interrupted")] }
      : await askArray(plan, declared.get(plan.result.name) ?? {}, others);
    if (keepLogins && plan.steps.length > 0) plan.array.disconnect();
    else await plan.array.close();
    return { plan, ...findings };
  });

  const compared = new Map<string, Promise<Impact>>();
  const compare = (sources: PlannedSources): Promise<Impact> =>
    getOrCreate(compared, JSON.stringify(sources), () =>
      compareSources(sources.before, sources.after, directories, { recheck: sources.mayLoseTrust }),
    );
  await Promise.all(
    read.map(async ({ plan, impacts, sources }) => {
      plan.result.impact = joinImpacts([...(sources ? [await compare(sources)] : []), ...impacts]);
    }),
  );
}

async function askArray(plan: Plan, access: Desired, others: Desired[]): Promise<ArrayFindings> {
  const { array, steps, result, samlEnabled: underSaml = false } = plan;
  const unread = result.errors.some(
    ({ resource }) => resource === undefined || /^(directoryServers|saml)/.test(resource),
  );
  if (unread || result.status === "skipped") return { impacts: [unknown("the array could not be planned")] };
  if (steps.length === 0) return { impacts: [] };

  const enabling = stepsOf(samlEnabled, steps).some(({ want }) => want);
  const remappings = stepsOf(samlRoleMappings, steps).flatMap(({ change }) => change.differences);
  const ofSaml = impactOfRemapping(remappings, { inForce: underSaml || enabling });
  if (enabling) return { impacts: [unknown(enablingSaml), ofSaml] };
  try {
    const barriers = { before: await auditLogBarriers(array), after: await auditLogBarriers(array, { access, steps }) };
    // SAML supersedes the directory servers and the local passwords, so changing them affects nobody.
    if (underSaml) return { impacts: [ofSaml, ...(isUnchanged(barriers) ? [] : [unknown(auditLogUnderSaml)])] };
    const impacts = [await impactOnLocalUsers(plan, barriers), ofSaml];
    return { impacts, sources: await readPlannedSources(plan, { access, others }, barriers) };
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    return { impacts: [unknown(`the array could not be read: ${error.message}`), ofSaml] };
  }
}

async function impactOnLocalUsers({ array, steps }: Plan, barriers: BeforeAndAfter<Barrier[]>): Promise<Impact> {
  const written = stepsOf(localUsers, steps).flatMap(({ want }) => want?.name ?? []);
  if (written.length === 0 && isUnchanged(barriers)) return { roles: [], unknown: [] };
  const passwords = await readPasswords(array);
  const before = localStandings({ passwords, samlEnabled: false, barriers: barriers.before });
  const set = [...passwords.set, ...written];
  const after = localStandings({ passwords: { ...passwords, set }, samlEnabled: false, barriers: barriers.after });

  const changes = new RoleChanges();
  const lacking: string[] = [];
  for (const [name, from] of before) {
    const { certain } = changes.add(name, from, after.get(name) ?? from);
    if (!certain && !passwords.set.includes(name)) lacking.push(name);
  }
  const ofPasswords = `the array does not tell a password that was never set from an empty one, which works, so it is not known whether these can log in now: ${lacking.join(", ")}`;
  const ofAuditLog = labelled(new Set(doubtsOf(barriers.before)), new Set(doubtsOf(barriers.after)));
  return { roles: changes.list(), unknown: [...(lacking.length > 0 ? [ofPasswords] : []), ...ofAuditLog] };
}

/** A barrier that is in doubt may go up while the plan is applied, although the plan leaves it alone. */
function isUnchanged({ before, after }: BeforeAndAfter<Barrier[]>): boolean {
  return before.length === after.length && [...before, ...after].every(({ certain }) => certain);
}

function unknown(reason: string): Impact {
  return { roles: [], unknown: [reason] };
}
