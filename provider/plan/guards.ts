import type { GuardName } from "../../schema/guards.js";
import type { Refusal } from "../../schema/report.js";
import { accessTokens } from "../resources/access-tokens.js";
import { arrayIsLooser } from "../resources/difference.js";
import { localUsers } from "../resources/local-users.js";
import type { RoleMapping } from "../resources/role-mappings.js";
import { certificatesOf, identityProvider } from "../resources/saml/identity-provider.js";
import { samlRoleMappings } from "../resources/saml/role-mappings.js";
import { serviceProviders } from "../resources/saml/service-providers.js";
import { rolesToManage } from "./own-directory.js";
import type { Situation } from "./situation.js";
import { stepsOf } from "./steps.js";

/** Each gives the reasons for which it stops a plan. */
const guards: Record<GuardName, (situation: Situation) => string[]> = {
  "saml-enable": ({ enabling }) =>
    enabling ? ["Enabling SAML ends all password logins, and only NetApp Support can undo it."] : [],

  "own-access": ({ steps, username, ownDirectoryRisk, saml }) => {
    const turnsTokensOff = stepsOf(accessTokens, steps).some(({ want }) => want?.maxDays === 0);
    const renames = stepsOf(serviceProviders, steps).some(({ have }) => have);
    const remaps = stepsOf(samlRoleMappings, steps).length > 0;
    return [
      ownDirectoryRisk &&
        `This could lock out ${username}, who is running it: ${ownDirectoryRisk}. Log in as admin instead.`,
      username === undefined && turnsTokensOff && "Turning access tokens off stops the token that this run uses.",
      saml?.enabled &&
        remaps &&
        lacking(saml.mappingsAfter).length > 0 &&
        "SAML is enabled, and no mapping would give Security admin. Nobody could manage access again. Keep such a mapping.",
      saml?.enabled &&
        renames &&
        "SAML is enabled, and logins to a renamed controller fail until the IdP has its new metadata.",
    ].filter((reason) => typeof reason === "string");
  },

  "suspect-password": () => [],

  "empty-password": ({ steps }) =>
    stepsOf(localUsers, steps).flatMap(({ want }) =>
      want?.password === ""
        ? [`The password for ${want.name} is empty, so anyone could log in. Check its variable or file.`]
        : [],
    ),
};

/** Pure: why a plan must not be applied. */
export function applyGuards(situation: Situation, allowed: readonly GuardName[]): Refusal[] {
  const stopped = (Object.keys(guards) as GuardName[])
    .filter((guard) => !allowed.includes(guard))
    .flatMap((guard) =>
      guards[guard](situation).map((reason) => ({
        guard,
        message: `${reason} To go ahead, use --allow ${guard} (in Pulumi, allow: ["${guard}"]).`,
      })),
    );
  const unmet = unmetForSaml(situation).map((need) => ({
    guard: "saml-enable" as const,
    message: `SAML cannot be enabled yet: ${need}`,
  }));
  return [...stopped, ...unmet];
}

/** These hold even when the guard is lifted. */
function unmetForSaml({ steps, saml, enabling }: Situation): string[] {
  if (!saml || !enabling) return [];
  const narrowsMappings = stepsOf(samlRoleMappings, steps).some(({ change }) => arrayIsLooser(change.differences));
  const outdatesTest =
    narrowsMappings ||
    stepsOf(identityProvider, steps).length > 0 ||
    stepsOf(serviceProviders, steps).some(({ have }) => have);
  const certificates = saml.identityProviders.flatMap(certificatesOf);
  const expired = certificates.length > 0 && certificates.every(({ notAfter }) => notAfter < enabling.now);
  const missing = lacking(saml.mappingsAfter);
  return [
    outdatesTest
      ? "this plan changes what the login test has to try. Apply it with `enabled: false`, then run `saml test`."
      : enabling.testStatus !== "ok" &&
        `no login test has passed (the array says ${enabling.testStatus}). Run \`saml test\`.`,
    missing.length > 0 &&
      `it needs mappings to Security admin and Monitor. Add one that gives ${missing.join(" and ")}.`,
    expired && "the identity provider's signing certificates have expired. Apply its current metadata first.",
    !enabling.tokensOnAfter &&
      "access tokens are off, and nothing else lets this tool in afterwards. Set accessTokens.maxDays.",
  ].filter((need) => typeof need === "string");
}

function lacking(mappings: RoleMapping[]): string[] {
  return rolesToManage.filter((role) => !mappings.some(({ roles }) => roles.includes(role)));
}
