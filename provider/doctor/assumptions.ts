// This tool has to assume some things about real arrays that NetApp does not document. These checks find out what reads
// alone can show of them, and answer `unknown` where there is no evidence.
import type { Desired } from "../../schema/desired.js";
import { inspectAuditLog, readLatestPage } from "../api/audit-log.js";
import { pathOf } from "../api/audit-record.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { lockoutPath } from "../api/lockout-risk.js";
import { ldapPath } from "../api/paths.js";
import { readSaml } from "../resources/saml/configuration.js";
import { unknown, type Assumption, type Assumptions } from "./diagnosis.js";
import type { ControllerVisit } from "./visit.js";

const caseFlagSpellings = ["ignorecase", "ignoreCase"] as const;
const factoryLockoutMinutes = 10;
const recordsSearched = 1000;

export async function settleAssumptions(
  visit: ControllerVisit,
  array: ArrayClient,
  declared: Desired,
): Promise<Assumptions> {
  const whyUnread = (error: unknown): Assumption<never> => {
    visit.noteFailedRead(error);
    if (hasCode(error, "unsupported")) return unknown("This firmware does not have it.");
    return unknown(hasCode(error, "forbidden") ? "This login may not read it." : "The reply could not be read.");
  };
  const assumptions = {
    ...(await observeCaseFlag(array).catch((error: unknown) => ({
      caseFlagSpelling: whyUnread(error),
      caseFlagKept: whyUnread(error),
    }))),
    ...(await observeAuditLog(array).catch((error: unknown) => ({
      auditOrder: whyUnread(error),
      auditTimeUnit: whyUnread(error),
    }))),
    lockoutTimeUnit: await inferLockoutTimeUnit(array).catch(whyUnread),
    signingCertificateForm: await observeSigningCertificateForm(array).catch(whyUnread),
  };

  const minutes = declared.lockout?.minutes;
  if (assumptions.lockoutTimeUnit.value === "seconds" && minutes !== undefined && minutes > 0 && minutes < 60) {
    const found = `This array counts the lock-out time in seconds, so lockout.minutes: ${minutes} means ${minutes} seconds.`;
    visit.note("lockout", "problem", `${found} Declare ${minutes * 60} for this array.`);
  }
  return assumptions;
}

async function observeCaseFlag(array: ArrayClient): Promise<Pick<Assumptions, "caseFlagSpelling" | "caseFlagKept">> {
  const servers = (await array.get(ldapPath)).find("ldapDomains")?.list() ?? [];
  const mappings = servers.flatMap((server) => server.find("roleMapCollection")?.list() ?? []);
  if (mappings.length === 0) {
    const none = unknown("No directory server has a role mapping.");
    return { caseFlagSpelling: none, caseFlagKept: none };
  }
  const present = caseFlagSpellings.filter((spelling) => mappings.some((mapping) => mapping.find(spelling)));
  const isSet = mappings.some((mapping) => present.some((spelling) => mapping.find(spelling)?.boolean()));
  return {
    caseFlagSpelling: {
      value: present.length === caseFlagSpellings.length ? "both" : (present[0] ?? "neither"),
      reason: "So its replies spell it. Only a write could show which spelling it reads.",
    },
    caseFlagKept: isSet
      ? { value: "yes", reason: "A mapping has it set." }
      : unknown("No mapping has it set: either none was written with it, or the array dropped it."),
  };
}

async function observeAuditLog(array: ArrayClient): Promise<Pick<Assumptions, "auditOrder" | "auditTimeUnit">> {
  const { order, timeUnit } = await inspectAuditLog(array);
  const orderReason =
    order === "unknown" ? "The log's times are too few or too close to tell." : "The records' times show it.";
  const unitReason = timeUnit === "unknown" ? "The log has no record." : "The size of the records' times shows it.";
  return { auditOrder: { value: order, reason: orderReason }, auditTimeUnit: { value: timeUnit, reason: unitReason } };
}

/** The API names no unit. Only the factory setting, which the manual gives as ten minutes, gives it away. */
async function inferLockoutTimeUnit(array: ArrayClient): Promise<Assumptions["lockoutTimeUnit"]> {
  const time = (await array.get(lockoutPath)).get("lockoutTime").number();
  if (time !== factoryLockoutMinutes && time !== factoryLockoutMinutes * 60) {
    return unknown(`It reads ${time}, which is not the factory setting in either unit.`);
  }
  const { records } = await readLatestPage(array, recordsSearched);
  const wasWritten = records.some(
    (record) => record.method === "POST" && record.status < 300 && pathOf(record).endsWith("settings/lockout"),
  );
  if (wasWritten) return unknown(`It reads ${time}, but the audit log shows that someone has set it.`);
  return {
    value: time === factoryLockoutMinutes ? "minutes" : "seconds",
    reason: `It reads ${time}: the factory's ten minutes, unless it was set before the audit records that were read.`,
  };
}

async function observeSigningCertificateForm(array: ArrayClient): Promise<Assumptions["signingCertificateForm"]> {
  const texts = (await readSaml(array)).identityProviders.flatMap(({ signingCertificates }) => signingCertificates);
  const [form, ...others] = new Set(texts.map(formOf));
  if (!form) return unknown("No identity provider has a signing certificate.");
  return { value: others.length > 0 ? "mixed" : form, reason: "So the identity provider's certificates come back." };
}

function formOf(text: string): "pem" | "base64" | "other" {
  if (text.includes("-----BEGIN ")) return "pem";
  // A certificate in DER starts with a long SEQUENCE, which base64 writes as MI.
  return /^\s*MI[A-Za-z0-9+/=\s]+$/.test(text) ? "base64" : "other";
}
