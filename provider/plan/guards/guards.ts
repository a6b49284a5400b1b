// The guards. Each stops a plan that could lock people out or let anyone in, unless the user lifts it by its name.
import { planGuardNames, type GuardName, type PlanGuardName } from "../../../schema/guards.js";
import type { Refusal } from "../../../schema/report.js";
import { whySuspect } from "../../formats/secrets.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { localUsers } from "../../resources/local-users.js";
import { accessTokens } from "../../resources/login-rules.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { serviceProviders } from "../../resources/saml/service-providers.js";
import { stepsOf, type Step } from "../../resources/step.js";
import { directoryUserRisk } from "./directory-access.js";
import { findLostTrust } from "./lost-trust.js";
import { preflight } from "./preflight.js";
import type { Proposal } from "./proposal.js";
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
