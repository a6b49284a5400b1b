// Reads what the guards need to know about the array as it will be after a plan. The guards themselves are pure.
import type { GuardName } from "../../../schema/guards.js";
import { localUserRoles } from "../../../schema/roles.js";
import type { ArrayClient } from "../../api/client.js";
import { ldapPath } from "../../api/paths.js";
import { compilePattern, asLiteral } from "../../formats/pattern/pattern.js";
import { indexByPattern } from "../../formats/pattern/shortlist.js";
import type { LiveServer } from "../../resources/directory-tests.js";
import { localUsers } from "../../resources/local-users.js";
import { describeMapping, groupMappings, mappingKey, type RoleMapping } from "../../resources/role-mappings.js";
import { readSaml, type SamlConfiguration } from "../../resources/saml/configuration.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import {
  changesAuditLimits,
  readAuditSpace,
  removesSyslogTarget,
  startsRecordingReads,
  type AuditSpace,
} from "../../audit/space.js";
import { stepsOf, type Step } from "../../resources/step.js";
import { findReloads } from "../reloads.js";
import { directoryUserRisk, type DirectoryUserRisk } from "./directory-access.js";
import { findLostTrust } from "./lost-trust.js";
import { rolesToManage, type Proposal } from "./proposal.js";
import { unmetForEnabling } from "./saml-readiness.js";
import { findExposedControllers, type ExposedController } from "./waiting-certificates.js";

/** An optional fact is read only if the plan has a step that it bears on. */
export interface GuardFacts {
  steps: Step[];
  /** Who is logged in. Undefined for a token. */
  username?: string;
  /** The roles of whoever is logged in. */
  roles: string[];
  /** The minimum password length that will be in force when passwords are set. */
  minimumLength?: number;
  /** Why the directory user who is logged in may no longer be able to manage the array. */
  directoryUserRisk?: DirectoryUserRisk;
  saml?: SamlConfiguration;
  /** Under SAML: the attribute values that let someone manage the array now, and may not afterwards. */
  samlAdminsAtRisk: string[];
  /** Set if the plan enables SAML: what has to be done first. */
  unmetForEnabling?: string[];
  auditSpace?: AuditSpace;
  /** The controllers on which the plan's reload may put a waiting certificate into service. */
  exposedControllers: ExposedController[];
  /** Why each LDAPS server or TLS syslog target that the plan cuts off would no longer verify. */
  lostTrust: string[];
  /** The directory servers that the plan read, with the outcome of their tests. */
  testedServers: LiveServer[];
  /** Whether the array may trust other CAs by the time that a directory server is written. */
  mayGainTrust: boolean;
  now: Date;
}

export async function readGuardFacts(proposal: Proposal, allowed: readonly GuardName[]): Promise<GuardFacts> {
  const { array, access, steps } = proposal;
  const facts: GuardFacts = {
    steps,
    username: array.username,
    roles: await readOwnRoles(array),
    samlAdminsAtRisk: [],
    exposedControllers: await findExposedControllers(array, steps),
    lostTrust: allowed.includes("lost-trust") ? [] : await findLostTrust(proposal),
    testedServers: [...(proposal.directoryServers?.values() ?? [])],
    mayGainTrust: proposal.isPartial === true || findReloads(steps).length > 0,
    now: new Date(),
  };
  facts.directoryUserRisk = await directoryUserRisk(proposal);
  if (stepsOf(localUsers, steps).length > 0) {
    facts.minimumLength = access.passwordPolicy?.minimumLength ?? (await array.passwordRules())?.minimumLength;
  }
  if (steps.some(({ kind }) => kind.name.startsWith("saml."))) {
    const saml = await readSaml(array);
    facts.saml = saml;
    const mappingsNow = saml.identityProviders[0]?.mappings ?? [];
    const mappingsAfter = stepsOf(samlRoleMappings, steps)[0]?.want ?? mappingsNow;
    if (saml.enabled) facts.samlAdminsAtRisk = await samlAdminsAtRisk(mappingsNow, mappingsAfter);
    else if (stepsOf(samlEnabled, steps).some(({ want }) => want))
      facts.unmetForEnabling = await unmetForEnabling(proposal, saml, mappingsAfter);
  }
  if (steps.some((step) => changesAuditLimits(step) || removesSyslogTarget(step) || startsRecordingReads(step))) {
    facts.auditSpace = await readAuditSpace(array, proposal);
  }
  return facts;
}

async function readOwnRoles(array: ArrayClient): Promise<string[]> {
  if (array.username === "admin") return ["root.admin", ...localUserRoles.admin];
  return (await array.get(`${ldapPath}/roles`)).get("userRoles").texts();
}

// Only the identity provider knows who has which attribute. All that is known is that someone can manage the array now,
// so access is safe only if every combination of values that allows it still does afterwards.

/** Describes each combination of attribute values that gives Security admin and Monitor before, and not surely after. */
async function samlAdminsAtRisk(before: RoleMapping[], after: RoleMapping[]): Promise<string[]> {
  const [mayIncludeBefore, mayIncludeAfter] = [indexWider(before), indexWider(after)];
  // Each mapping stands for the people whom it matches: `had` are the roles that they all have now, and `has` afterwards.
  const holders = await Promise.all(
    [...groupMappings(before).values()].map(async (mapping) => ({
      mapping,
      had: await rolesSurelyGiven(mapping, mayIncludeBefore(mapping)),
      has: await rolesSurelyGiven(mapping, mayIncludeAfter(mapping)),
    })),
  );
  const manages = (roles: string[]): boolean => rolesToManage.every((role) => roles.includes(role));
  const monitors = holders.filter(({ mapping }) => mapping.roles.includes("storage.monitor"));
  return holders
    .filter(({ mapping, has }) => mapping.roles.includes("security.admin") && !manages(has))
    .flatMap((admin) => {
      if (manages(admin.had)) return [describeMapping(admin.mapping)];
      // These people manage the array only if another of their attribute values gives them Monitor.
      return monitors
        .filter((monitor) => !manages([...admin.has, ...monitor.has]))
        .map((monitor) => `${describeMapping(admin.mapping)} and ${describeMapping(monitor.mapping)}`);
    });
}

/** Gives a function that lists the few of `mappings` for which `surelyIncludes` can hold, some perhaps twice. */
function indexWider(mappings: RoleMapping[]): (narrower: RoleMapping) => RoleMapping[] {
  const byKey = groupMappings(mappings);
  const forAnyValue = mappings.filter(({ pattern }) => pattern === ".*");
  const shortlist = indexByPattern(mappings);
  return (narrower) => {
    const [same, value] = [byKey.get(mappingKey(narrower)), asLiteral(narrower.pattern)];
    return [...(same ? [same] : []), ...forAnyValue, ...(value === undefined ? [] : shortlist(value))];
  };
}

/** The roles that `mappings` give to everyone whom `matched` applies to. */
async function rolesSurelyGiven(matched: RoleMapping, mappings: RoleMapping[]): Promise<string[]> {
  const roles: string[] = [];
  for (const mapping of mappings) if (await surelyIncludes(mapping, matched)) roles.push(...mapping.roles);
  return roles;
}

/** Whether `wider` matches everyone whom `narrower` matches. False where that cannot be told. */
async function surelyIncludes(wider: RoleMapping, narrower: RoleMapping): Promise<boolean> {
  if (wider.attribute !== narrower.attribute) return false;
  if (mappingKey(wider) === mappingKey(narrower) || wider.pattern === ".*") return true;
  const value = asLiteral(narrower.pattern);
  if (value === undefined) return false;
  const pattern = await compilePattern(wider.pattern, wider.ignoreCase);
  return "matches" in pattern && pattern.matches(value) && !pattern.dependsOnCase(value);
}
