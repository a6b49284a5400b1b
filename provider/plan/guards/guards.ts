// The guards. Each stops a plan that could lock people out or let anyone in, unless the user lifts it by its name.
import { planGuardNames, type GuardName, type PlanGuardName } from "../../../schema/guards.js";
import type { Refusal } from "../../../schema/report.js";
import { whySuspect } from "../../formats/secrets.js";
import { accessTokens } from "../../resources/access-tokens.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { localUsers } from "../../resources/local-users.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { serviceProviders } from "../../resources/saml/service-providers.js";
import { stepsOf, type Step } from "../../resources/step.js";
import { readGuardFacts, type GuardFacts } from "./facts.js";
import { preflight } from "./preflight.js";
import type { Proposal } from "./proposal.js";
import { serverCertificateRefusals } from "./server-certificates.js";
import { reasonNotToReload } from "./waiting-certificates.js";

/** Each is pure, and gives the reasons for which it stops a plan. */
const guards: Record<PlanGuardName, (facts: GuardFacts) => string[]> = {
  "saml-enable": ({ unmetForEnabling }) =>
    unmetForEnabling ? ["Enabling SAML ends all password logins, and only NetApp Support can undo it."] : [],

  "saml-without-tokens": ({ steps }) =>
    stepsOf(samlEnabled, steps).some(({ want, have }) => want && have?.lacksTokens)
      ? [
          "This firmware has no access tokens, so once SAML is enabled this tool cannot log in to the array again: no plan, apply or drift. Tokens came with SANtricity 11.74, so upgrade first if you can.",
        ]
      : [],

  "own-access": ({ steps, username, directoryUserRisk, saml, samlAdminsAtRisk, exposedControllers }) => {
    const turnsTokensOff = stepsOf(accessTokens, steps).some(({ want }) => want?.maxDays === 0);
    const renamesController = stepsOf(serviceProviders, steps).some(({ have }) => have);
    return [
      directoryUserRisk &&
        `This could lock out ${username}, who is running it: ${directoryUserRisk.cause}. ${directoryUserRisk.advice}`,
      username === undefined && turnsTokensOff && "Turning access tokens off stops the token that this run uses.",
      samlAdminsAtRisk.length > 0 &&
        `SAML is enabled, and people with ${samlAdminsAtRisk.join(", or with ")} would no longer surely get both Security admin and Monitor. Only the identity provider knows whether anyone else does. Check the spelling. If it is meant, first have someone log in who keeps both.`,
      saml?.enabled &&
        renamesController &&
        "SAML is enabled, and logins to a renamed controller fail until the IdP has its new metadata.",
      ...exposedControllers.map(reasonNotToReload),
    ].filter((reason) => typeof reason === "string");
  },

  "lost-trust": ({ lostTrust }) => lostTrust,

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
  const facts = await readGuardFacts(proposal, allowed);
  const stopped = planGuardNames
    .filter((guard) => !allowed.includes(guard))
    .flatMap((guard) =>
      guards[guard](facts).map((reason) => ({
        guard,
        message: `${reason} ${howToLift(guard)}`,
      })),
    );
  // These stand even when the guard saml-enable is lifted.
  const unmet = (facts.unmetForEnabling ?? []).map((need) => ({
    guard: "saml-enable" as const,
    message: `SAML cannot be enabled yet: ${need}`,
  }));
  return [...preflight(facts), ...(await serverCertificateRefusals(proposal)), ...stopped, ...unmet];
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
