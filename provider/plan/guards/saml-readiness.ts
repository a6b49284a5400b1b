// Enabling SAML cannot be undone, and settings that were never tested can leave nobody able to log in. So all that is
// checked here holds even when the guard is lifted, and whatever cannot be told counts as unmet.
import { recordsNewestFirst, smallestLogSize } from "../../api/audit-log.js";
import {
  mayHaveAddedSyslogTarget,
  mayHaveChangedLogSettings,
  mayHaveChangedSaml,
  mayHaveDeletedRecords,
  startedSamlTest,
} from "../../api/audit-meaning.js";
import { pathOf, type AuditRecord } from "../../api/audit-record.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError, hasCode } from "../../api/errors.js";
import { tokenSettingsPath } from "../../api/tokens.js";
import { readAuditSpace } from "../../audit/space.js";
import { compilePattern, asLiteral } from "../../formats/pattern/pattern.js";
import { indexByPattern } from "../../formats/pattern/shortlist.js";
import { auditLog } from "../../resources/audit-log.js";
import { accessTokens } from "../../resources/login-rules.js";
import { describeMapping, groupMappings, mappingKey, type RoleMapping } from "../../resources/role-mappings.js";
import { readLoginTest, readSaml, type SamlConfiguration } from "../../resources/saml/configuration.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { readableCertificates, identityProvider } from "../../resources/saml/identity-provider.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import { settingsAfter } from "../../resources/settings.js";
import { stepsOf } from "../../resources/step.js";
import { findSteps, rolesToManage, type Proposal } from "../steps.js";

const minimumCertificateDays = 30;
const millisecondsPerDay = 86_400_000;

/** What the guards need to know of a plan that changes SAML. */
export interface SamlRisks {
  isEnabled?: boolean;
  /** Under SAML: the attribute values that let someone manage the array now, and may not afterwards. */
  adminsAtRisk?: string[];
  /** Set if the plan enables SAML: what has to be done first. */
  unmet?: string[];
}

export async function readSamlRisks(proposal: Proposal): Promise<SamlRisks> {
  const { array, steps } = proposal;
  if (!steps.some(({ kind }) => kind.name.startsWith("saml."))) return {};
  const saml = await readSaml(array);
  const mappingsNow = saml.identityProviders[0]?.mappings ?? [];
  const mappingsAfter = stepsOf(samlRoleMappings, steps)[0]?.want ?? mappingsNow;
  if (saml.enabled) return { isEnabled: true, adminsAtRisk: await samlAdminsAtRisk(mappingsNow, mappingsAfter) };
  const enables = stepsOf(samlEnabled, steps).some(({ want }) => want);
  return enables ? { unmet: await unmetForEnabling(proposal, saml, mappingsAfter) } : {};
}

/** What has to be done before SAML may be enabled, as sentences that follow "SAML cannot be enabled yet: ". */
async function unmetForEnabling(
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

// An array may keep a passed login test through later edits. Only its audit log shows whether there were any.

/** How far apart the test's own start time and that of its audit record may be. */
const toleranceMs = 60_000;

/**
 * Why a test that began at this time may not have tried the present settings, or undefined if it surely did. Records
 * are taken in the log's order, since several can share a second. With `isUnderWay`, this check
 * passed a moment ago, so a write that made room in the log since then is this run's own and hides nothing.
 */
async function whyTestIsOutdated(
  array: ArrayClient,
  startedAt: Date | undefined,
  { isUnderWay }: { isUnderWay?: boolean },
): Promise<string | undefined> {
  if (!startedAt) return "the array does not tell when the test began";
  const { records, maxRecords, blocksWhenFull } = await readAuditSpace(array);
  const stopsWhenFull = (await settingsAfter(auditLog, array, {})).fullPolicy === "preventSystemAccess";
  if (blocksWhenFull && records >= maxRecords) {
    return "the audit log is full, so it may lack later changes; make room with `audit prune`";
  }

  // A full log that may not overwrite stops recording. So if a write may have made room, by deleting records, changing
  // the limits or adding a syslog target, changes before it may be missing from the log.
  const mayHaveMadeRoom = (record: AuditRecord): boolean => {
    if (mayHaveDeletedRecords(record)) return true;
    if (records < smallestLogSize) return false;
    return mayHaveChangedLogSettings(record) || (stopsWhenFull && mayHaveAddedSyslogTarget(record));
  };

  for await (const record of recordsNewestFirst(array)) {
    const sinceStartMs = record.time.getTime() - startedAt.getTime();
    if (sinceStartMs < -toleranceMs) break;
    if (startedSamlTest(record) && sinceStartMs <= toleranceMs) return undefined;
    const write = `${record.user} sent ${record.method} ${pathOf(record)} after the test began`;
    if (mayHaveChangedSaml(record)) return write;
    if (!isUnderWay && mayHaveMadeRoom(record)) return `${write}, so the audit log may lack other changes`;
  }
  return "the audit log no longer reaches back to its start, so later changes cannot be ruled out";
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
