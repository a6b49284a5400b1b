// Enabling SAML cannot be undone, and settings that were never tested can leave nobody able to log in. So all that is
// checked here holds even when the guard is lifted, and whatever cannot be told counts as unmet.
import { ArrayError, hasCode } from "../../api/errors.js";
import { tokenSettingsPath } from "../../api/tokens.js";
import { accessTokens } from "../../resources/access-tokens.js";
import type { RoleMapping } from "../../resources/role-mappings.js";
import { readLoginTest, type SamlConfiguration } from "../../resources/saml/configuration.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { readableCertificates, identityProvider } from "../../resources/saml/identity-provider.js";
import { stepsOf } from "../../resources/step.js";
import { findSteps } from "../steps.js";
import { rolesToManage, type Proposal } from "./proposal.js";
import { whyTestIsOutdated } from "./saml-test-history.js";

const minimumCertificateDays = 30;
const millisecondsPerDay = 86_400_000;

/** What has to be done before SAML may be enabled, as sentences that follow "SAML cannot be enabled yet: ". */
export async function unmetForEnabling(
  proposal: Proposal,
  saml: SamlConfiguration,
  mappingsAfter: RoleMapping[],
): Promise<string[]> {
  const missing = rolesToManage.filter((role) => !mappingsAfter.some(({ roles }) => roles.includes(role)));
  return [
    await unmetByLoginTest(proposal, saml),
    missing.length > 0 &&
      `it needs mappings to Security admin and Monitor. Add one that gives ${missing.join(" and ")}.`,
    unmetByCertificates(saml),
    await unmetByMetadata(proposal),
    (await tokensOffAfter(proposal)) &&
      "access tokens are off, and nothing else lets this tool in afterwards. Set accessTokens.maxDays.",
  ].filter((need) => typeof need === "string");
}

async function unmetByLoginTest(
  { array, access, isUnderWay }: Proposal,
  saml: SamlConfiguration,
): Promise<string | undefined> {
  // Compared afresh, since the array may have changed after the plan was made.
  const { steps: samlChanges } = await findSteps(array, { saml: { ...access.saml, enabled: undefined } }, {});
  if (samlChanges.length > 0) {
    return "the array's SAML settings are not the document's, so applying it changes what the login test has to try. Apply it with `enabled: false`, then run `saml test`.";
  }
  const down = await array.pair.controllersDown();
  if (down.length > 0)
    return `${down.join(" and ")} is not answering, and both controllers have to take logins. Bring it up first.`;
  try {
    const [tested] = saml.identityProviders;
    const { status, startedAt } = tested ? await readLoginTest(array, tested) : { status: "notRun" };
    if (status !== "ok") return `no login test has passed (the array says ${status}). Run \`saml test\`.`;
    const outdated = await whyTestIsOutdated(array, startedAt, { isUnderWay });
    return (
      outdated && `no login test has passed that surely tried these settings: ${outdated}. Run \`saml test\` again.`
    );
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    return `the login test cannot be confirmed, as when a controller is down. ${error.message}`;
  }
}

/** Once SAML is enabled, only NetApp Support can replace the identity provider's signing certificates. */
function unmetByCertificates({ identityProviders: [provider] }: SamlConfiguration): string | undefined {
  if (!provider) return undefined;
  const expiries = readableCertificates(provider).map(({ notAfter }) => notAfter.getTime());
  if (expiries.length === 0)
    return "the identity provider's signing certificates cannot be read, so their expiry is unknown. Apply its current metadata first.";
  const last = Math.max(...expiries);
  if (last > Date.now() + minimumCertificateDays * millisecondsPerDay) return undefined;
  const state = last < Date.now() ? "have expired" : `expire within ${minimumCertificateDays} days`;
  return `the identity provider's signing certificates ${state} (the last on ${dayOf(last)}), and only NetApp Support can replace them afterwards. Renew them, and apply its new metadata first.`;
}

async function unmetByMetadata({ access }: Proposal): Promise<string | undefined> {
  const [metadata] = (await identityProvider.declared(access))?.entries.values() ?? [];
  const validUntil = metadata?.validUntil?.getTime() ?? Infinity;
  if (validUntil > Date.now()) return undefined;
  return `the identity provider's metadata expired on ${dayOf(validUntil)} (validUntil). Download it again.`;
}

/** Firmware that has no tokens cannot turn them on. There, the guard saml-without-tokens takes the place of this demand. */
async function tokensOffAfter({ array, steps }: Proposal): Promise<boolean> {
  const [step] = stepsOf(accessTokens, steps);
  if (step) return step.want?.maxDays === 0;
  try {
    return (await array.get(tokenSettingsPath)).get("maxDuration").number() === 0;
  } catch (error) {
    const planSaidSo = stepsOf(samlEnabled, steps).some(({ have }) => have?.lacksTokens);
    if (planSaidSo && hasCode(error, "unsupported")) return false;
    throw error;
  }
}

function dayOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}
