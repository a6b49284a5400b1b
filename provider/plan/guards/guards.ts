// The guards. Each stops a plan that could lock people out or let anyone in, unless the user lifts it by its name.
import { planGuardNames, type GuardName, type PlanGuardName } from "../../../schema/guards.js";
import type { Refusal } from "../../../schema/report.js";
import { localUserRoles } from "../../../schema/roles.js";
import type { ArrayClient } from "../../api/client.js";
import { ldapPath } from "../../api/paths.js";
import {
  changesAuditLimits,
  isAboutToBlock,
  removesSyslogTarget,
  startsRecordingReads,
  readAuditSpace,
  type AuditSpace,
} from "../../audit/space.js";
import { whySuspect } from "../../formats/secrets.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { adviceByStep } from "../../resources/directory-tests.js";
import { localUsers } from "../../resources/local-users.js";
import { accessTokens } from "../../resources/login-rules.js";
import { readSaml, type SamlConfiguration } from "../../resources/saml/configuration.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { identityProvider } from "../../resources/saml/identity-provider.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import { serviceProviders } from "../../resources/saml/service-providers.js";
import { stepsOf, type Step } from "../../resources/step.js";
import { isSameUrl } from "../../who/server-settings.js";
import { addressOf } from "../change.js";
import { findReloads } from "../reloads.js";
import type { Proposal } from "../steps.js";
import { directoryUserRisk } from "./directory-access.js";
import { findLostTrust } from "./lost-trust.js";
import { readSamlRisks, type SamlRisks } from "./saml-readiness.js";
import { serverCertificateRefusals } from "./server-certificates.js";
import { reasonNotToReload, findExposedControllers } from "./waiting-certificates.js";

/** Each gives the reasons for which it stops a plan. */
const guards: Record<PlanGuardName, (proposal: Proposal, saml: SamlRisks) => string[] | Promise<string[]>> = {
  "saml-enable": (_proposal, { unmet }) =>
    unmet ? ["Enabling SAML ends all password logins, and only NetApp Support can undo it."] : [],

  "saml-without-tokens": ({ steps }) =>
    stepsOf(samlEnabled, steps).some(({ want, have }) => want && have?.lacksTokens)
      ? [
          "This firmware has no access tokens, so once SAML is enabled this tool cannot log in to the array again: no plan, apply or drift. Tokens came with SANtricity 11.74, so upgrade first if you can.",
        ]
      : [],

  "own-access": async (proposal, { isEnabled, adminsAtRisk = [] }) => {
    const { array, steps } = proposal;
    const { username } = array;
    const exposedControllers = await findExposedControllers(array, steps);
    const risk = await directoryUserRisk(proposal);
    const turnsTokensOff = stepsOf(accessTokens, steps).some(({ want }) => want?.maxDays === 0);
    const renamesController = stepsOf(serviceProviders, steps).some(({ have }) => have);
    return [
      risk && `This could lock out ${username}, who is running it: ${risk.cause}. ${risk.advice}`,
      username === undefined && turnsTokensOff && "Turning access tokens off stops the token that this run uses.",
      adminsAtRisk.length > 0 &&
        `SAML is enabled, and people with ${adminsAtRisk.join(", or with ")} would no longer surely get both Security admin and Monitor. Only the identity provider knows whether anyone else does. Check the spelling. If it is meant, first have someone log in who keeps both.`,
      isEnabled &&
        renamesController &&
        "SAML is enabled, and logins to a renamed controller fail until the IdP has its new metadata.",
      ...exposedControllers.map(reasonNotToReload),
    ].filter((reason) => typeof reason === "string");
  },

  "lost-trust": findLostTrust,

  "empty-password": ({ steps }) =>
    passwordsSentBy(steps)
      .filter(({ password }) => password === "")
      .map(({ owner }) => `The password for ${owner} is empty, so anyone could log in. Check its variable or file.`),

  "suspect-password": ({ steps }) =>
    passwordsSentBy(steps).flatMap(({ owner, password }) => {
      const suspicion = whySuspect(password);
      if (!suspicion) return [];
      return `The password for ${owner} ${suspicion}. Check its variable or file, and write a reference as { env: NAME } or { file: PATH }.`;
    }),
};

function liftWithAllow(guard: GuardName): string {
  return `To go ahead, use --allow ${guard} (in Pulumi, allow: ["${guard}"]).`;
}

/** Why a plan must not be applied, by what the array holds now. Empty if it may. */
export async function runGuards(
  proposal: Proposal,
  allowed: readonly GuardName[],
  howToLift: (guard: GuardName) => string = liftWithAllow,
): Promise<Refusal[]> {
  const refusals = await preflight(proposal);
  const saml = await readSamlRisks(proposal);
  const stopped: Refusal[] = [];
  for (const guard of planGuardNames.filter((name) => !allowed.includes(name))) {
    for (const reason of await guards[guard](proposal, saml))
      stopped.push({ guard, message: `${reason} ${howToLift(guard)}` });
  }
  // These stand even when the guard saml-enable is lifted.
  for (const need of saml.unmet ?? [])
    stopped.push({ guard: "saml-enable", message: `SAML cannot be enabled yet: ${need}` });
  return [...refusals, ...(await serverCertificateRefusals(proposal)), ...stopped];
}

function passwordsSentBy(steps: Step[]): { owner: string; password: string }[] {
  return [
    ...stepsOf(localUsers, steps).flatMap(({ want }) => (want ? { owner: want.name, password: want.password } : [])),
    ...stepsOf(directoryServers, steps).flatMap(({ want }) =>
      want?.bindPassword === undefined
        ? []
        : { owner: `the bind account of directory server ${want.id}`, password: want.bindPassword },
    ),
  ];
}

// Finds, before the first write, the steps that would fail half-way or lose data. Unlike a guard, no flag lifts these.

/** An optional fact is read only if the plan has a step that it bears on. */
interface Facts extends Proposal {
  /** The roles of whoever is logged in. */
  roles: string[];
  /** The minimum password length that will be in force when passwords are set. */
  minimumLength?: number;
  saml?: SamlConfiguration;
  auditSpace?: AuditSpace;
}

async function preflight(proposal: Proposal): Promise<Refusal[]> {
  const { array, access, steps } = proposal;
  const facts: Facts = { ...proposal, roles: await readOwnRoles(array) };
  if (stepsOf(localUsers, steps).length > 0)
    facts.minimumLength = access.passwordPolicy?.minimumLength ?? (await array.passwordRules())?.minimumLength;
  if (stepsOf(samlRoleMappings, steps).length > 0) facts.saml = await readSaml(array);
  if (steps.some((step) => changesAuditLimits(step) || removesSyslogTarget(step) || startsRecordingReads(step)))
    facts.auditSpace = await readAuditSpace(array, proposal);
  return steps.flatMap((step) =>
    [step.refusal, ...checks.map((check) => check(step, facts))]
      .filter((message) => message !== undefined)
      .map((message) => ({ resource: addressOf(step.change), message })),
  );
}

/** Each is pure, and gives its reason for refusing one step, or undefined. */
const checks: ((step: Step, facts: Facts) => string | undefined)[] = [
  function permission({ kind }, { array: { username }, roles }) {
    const who = username ?? "this token";
    // A password change also carries admin's current password, which a token cannot supply.
    if (kind.needsAdmin && (!roles.includes("root.admin") || (kind === localUsers && username !== "admin"))) {
      return `Only admin itself may change this, and ${who} is logged in. Log in as admin, or leave it out of the document.`;
    }
    if (roles.includes("root.admin") || roles.includes("security.admin")) return undefined;
    return `This needs the Security admin role, which ${who} does not have. Log in as someone who has it.`;
  },

  function passwordLength(step, { minimumLength = 0 }) {
    const password = stepsOf(localUsers, [step])[0]?.want?.password;
    if (password === undefined || password.length >= minimumLength) return undefined;
    return `The password is shorter than the minimum of ${minimumLength} characters that will be in force. Choose a longer one.`;
  },

  function serverPassesItsTest(step, { directoryServers: tested, isPartial, steps }) {
    const { want, have } = stepsOf(directoryServers, [step])[0] ?? {};
    if (!want?.testConnection) return undefined;
    // The array may trust other CAs by the time that the server is written.
    const mayGainTrust = isPartial === true || findReloads(steps).length > 0;
    const cannotConnect = [...(tested?.values() ?? [])].some(
      ({ url, test }) => test === "connect" && isSameUrl(url, want.url),
    );
    const failsAtConnect = cannotConnect && !(mayGainTrust && /^ldaps:/i.test(want.url));
    const searchesAlike = step.change.differences.every(
      ({ field }) => field === "roleMappings" || field === "domains" || field === "bind.password",
    );
    if (!failsAtConnect && !(have?.test === "search" && searchesAlike)) return undefined;
    const failedStep = failsAtConnect ? "connect" : "search";
    return `The array tests a server before it stores it, and that test fails now at ${failedStep}. ${adviceByStep[failedStep]} \`testConnection: false\` stores it untested.`;
  },

  function mappingsNeedIdentityProvider({ kind }, { steps, saml }) {
    if (kind !== samlRoleMappings || saml?.identityProviders.length !== 0) return undefined;
    if (stepsOf(identityProvider, steps).length > 0) return undefined;
    return "The array has no identity provider to hold these mappings. Declare saml.identityProvider.";
  },

  function metadataIsCurrent(step) {
    const validUntil = stepsOf(identityProvider, [step])[0]?.want?.validUntil;
    if (!validUntil || validUntil > new Date()) return undefined;
    return `This metadata expired on ${validUntil.toISOString()} (validUntil), so it is not uploaded. Download it from the identity provider again.`;
  },

  function auditLogKeepsPeopleIn(step, { auditSpace }) {
    if (!auditSpace || !isAboutToBlock(auditSpace)) return undefined;
    if (!removesSyslogTarget(step) && !startsRecordingReads(step)) return undefined;
    const { records, maxRecords } = auditSpace;
    const cause = removesSyslogTarget(step) ? "with no syslog target left" : "once it records reads too";
    return `The audit log holds ${records} of ${maxRecords} records and may not overwrite them, so ${cause} it would shut out everyone but Security admins. First save and trim it with \`audit prune\`, or declare auditLog.fullPolicy: overWrite.`;
  },

  function auditRecordsFit(step, { auditSpace: audit }) {
    if (!changesAuditLimits(step) || !audit) return undefined;
    const advice =
      "Records are never deleted to make a setting fit: save and trim them with `audit prune`, or raise maxRecords.";
    const holds = `The audit log holds ${audit.records} records`;
    const resizes = step.change.differences.some(({ field }) => field === "maxRecords");
    if (resizes && audit.records > audit.maxRecords) return `${holds}, more than ${audit.maxRecords}. ${advice}`;
    if (audit.blocksWhenFull && audit.records > audit.threshold) {
      return `${holds}, past the warning threshold of ${audit.threshold}. ${advice}`;
    }
    return undefined;
  },
];

async function readOwnRoles(array: ArrayClient): Promise<string[]> {
  if (array.username === "admin") return ["root.admin", ...localUserRoles.admin];
  return (await array.get(`${ldapPath}/roles`)).get("userRoles").texts();
}
