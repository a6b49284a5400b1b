import type { Desired, DesiredArray } from "../../schema/desired.js";
import type { Difference, Impact } from "../../schema/report.js";
import { remember } from "../identity/remember.js";
import { directoryServers } from "../resources/directory-servers.js";
import { samlEnabled } from "../resources/saml/enabled.js";
import { samlRoleMappings } from "../resources/saml/role-mappings.js";
import { trustedCertificates } from "../resources/trusted-certificates.js";
import { declaredSource, liveSource, type Source } from "./directory-query.js";
import type { Plan } from "./plan.js";
import { stepsOf, type Step } from "./steps.js";
import { compareSources } from "./who/difference.js";
import type { Directories } from "./who/directories.js";
import { declaredWaysIn } from "./who/ways-in.js";

type Compare = (before: Source[], after: Source[], recheck: boolean) => Promise<Impact>;

const enablingSaml =
  "enabling SAML ends the password logins of the local users and of everyone from the directory; only the identity provider knows who can log in afterwards";
const certificateGoes =
  "a trusted certificate goes, and LDAPS logins may depend on it, but the document does not manage directoryServers";

/** Gives each plan its impact. It makes no request to an array, and evaluates equal changes once. */
export async function addImpact(plans: Plan[], arrays: DesiredArray[], directories: Directories): Promise<void> {
  const compared = new Map<string, Promise<Impact>>();
  const compare: Compare = (before, after, recheck) =>
    remember(compared, JSON.stringify([before, after, recheck]), () =>
      compareSources(before, after, directories, { recheck }),
    );
  const declared = new Map(arrays.map(({ name, access }) => [name, access]));
  const others = [...declared.values()];
  await Promise.all(
    plans.map(async (plan) => {
      plan.result.impact = await impactOf(plan, declared.get(plan.result.name) ?? {}, others, compare);
    }),
  );
}

async function impactOf(plan: Plan, access: Desired, others: Desired[], compare: Compare): Promise<Impact> {
  const { steps, result, samlEnabled: underSaml = false } = plan;
  const unread = result.errors.some(
    ({ resource }) => resource === undefined || /^(directoryServers|saml)/.test(resource),
  );
  if (unread || result.status === "skipped") return { roles: [], unknown: ["the array could not be planned"] };

  const enabling = stepsOf(samlEnabled, steps).some(({ want }) => want);
  const ofSaml = stepsOf(samlRoleMappings, steps)
    .flatMap(({ change }) => change.differences)
    .map((difference) => describeRemapping(difference, underSaml || enabling));
  if (enabling) return { roles: [], unknown: [enablingSaml, ...ofSaml] };
  // SAML supersedes the directory servers, so changing them affects nobody.
  if (underSaml) return { roles: [], unknown: ofSaml };

  const recheck = stepsOf(trustedCertificates, steps).some(({ have }) => have);
  const sources = sourcesOf(steps, access, others);
  if (!sources) return { roles: [], unknown: [...(recheck ? [certificateGoes] : []), ...ofSaml] };
  const { roles, unknown } = await compare(sources.before, sources.after, recheck);
  return { roles, unknown: [...unknown, ...ofSaml] };
}

function sourcesOf(
  steps: Step[],
  access: Desired,
  others: Desired[],
): { before: Source[]; after: Source[] } | undefined {
  const changes = stepsOf(directoryServers, steps);
  const [first] = changes;
  if (!first) {
    const { sources } = declaredWaysIn(access);
    return sources && { before: sources, after: sources };
  }
  const live = new Map([...first.all.live].map(([key, server]) => [key, liveSource(server, access, others)]));
  const after = new Map(live);
  for (const { key, want } of changes) {
    if (want) after.set(key, declaredSource(want, access));
    else after.delete(key);
  }
  return { before: [...live.values()], after: [...after.values()] };
}

function describeRemapping({ subject, from, to }: Difference, inForce: boolean): string {
  const show = (roles: Difference["from"]): string => (Array.isArray(roles) ? roles.join(", ") : "no role");
  const when = inForce ? "" : " once SAML is enabled";
  return `whoever has the SAML attribute ${subject} gets ${show(to)} from it in place of ${show(from)}${when}; no directory can tell who that is`;
}
