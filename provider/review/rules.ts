// The hardening rules: what each asks for, whose rule it is, and which function of checks/ judges it. `judgeArray` puts
// one array to all of them, and applies the document's waivers.
import { uniq } from "es-toolkit";
import { Document, isMap, isScalar, isSeq, visit } from "yaml";
import type { ReviewedArray, Rule, RuleResult } from "../../schema/review.js";
import { ruleIds, type RuleId, type Waiver } from "../../schema/waivers.js";
import { staleDataWarning } from "../api/client.js";
import { memoise } from "../formats/cache.js";
import { chooseWaiver } from "../formats/waivers.js";
import { checkFullLog, checkLogServer, checkSyslogTls } from "./checks/audit-log.js";
import { checkApprovedCa, checkCaSigned, checkExpiry, leastDaysLeft } from "./checks/certificates.js";
import { checkAnsibleLeftover, checkAuthenticationServer, checkLdaps, checkMappings } from "./checks/directories.js";
import * as logins from "./checks/logins.js";
import * as services from "./checks/services.js";
import type { Facts } from "./facts.js";
import { unknown, type CheckContext, type Judgement } from "./judgement.js";
import type { PeopleFacts } from "./people.js";

interface RuleDefinition extends Omit<Rule, "id" | "counts"> {
  check(facts: Facts, context: CheckContext): Judgement | Promise<Judgement>;
}

type Credit = Pick<Rule, "set" | "source" | "control">;

function fromNetApp(page: string): Credit {
  return { set: "netapp", source: `NetApp's SANtricity 12.0 manual, page ${page}` };
}

const ourOwn: Credit = { set: "own", source: "The advice of santricity-access, with no outside source" };

function fromSrg(control: string, mappedBy: "DISA" | "santricity-access" = "santricity-access"): Credit {
  const source = "DISA's Network Device Management SRG, V4 and V5";
  return { set: "srg", source, control: `${control}, as mapped by ${mappedBy}` };
}

const bindsNewPasswords = "Every local user must have a password too. No array tells the length of those in use.";
const showsOnlyNtpSetting = "One controller is enough. A server's name needs DNS. No array tells whether it answers.";

export const rules: Record<RuleId, RuleDefinition> = {
  "admin-password": {
    title: "admin has a password",
    ...fromNetApp("administrator-password-protection"),
    check: logins.checkAdminPassword,
  },
  "password-length": {
    title: `New passwords need ${logins.leastPasswordLength} characters or more`,
    ...fromNetApp("change-passwords"),
    note: bindsNewPasswords,
    check: logins.checkPasswordLength,
  },
  "ssh-off": {
    title: "SSH is off on each controller",
    ...fromNetApp("allow-remote-login"),
    note: "SSH is meant for support staff, while they are at work.",
    check: services.checkSsh,
  },
  "ca-signed-certificates": {
    title: "A CA signed each controller's certificate",
    ...fromNetApp("how-certificates-work-sam"),
    note: "This shows that the served certificate is not self-signed, and not that its CA deserves trust.",
    check: checkCaSigned,
  },
  "legacy-interface-off": {
    title: "The legacy interface (SYMbol) is off",
    ...fromNetApp("add-directory-server"),
    note: "SANtricity 12.0 has no such interface.",
    check: services.checkLegacyInterface,
  },
  saml: {
    title: "People log in through SAML",
    ...fromNetApp("access-management-tokens"),
    note: "NetApp calls it the most secure way in. Only NetApp Support can turn it off again.",
    check: logins.checkSaml,
  },
  ntp: {
    title: "The array has an NTP server",
    ...fromNetApp("configure-ntp-server-addresses"),
    note: showsOnlyNtpSetting,
    check: services.checkNtp,
  },

  ldaps: { title: "Directory servers use LDAPS", ...ourOwn, check: checkLdaps },
  "syslog-tls": { title: "Syslog targets use TLS", ...ourOwn, check: checkSyslogTls },
  "no-admin-for-everyone": {
    title: "No pattern makes everyone an admin",
    ...ourOwn,
    note: "Judged by the directory too, if it can be asked. A group such as Domain Users is unknown.",
    check: checkMappings,
  },
  "certificate-expiry": {
    title: "No listed certificate is about to expire",
    ...ourOwn,
    note: `That is within ${leastDaysLeft} days, or for a controller's short-lived one, in the last third of its life.`,
    check: checkExpiry,
  },
  "basic-authentication-off": { title: "HTTP Basic is off", ...ourOwn, check: logins.checkBasicAuthentication },
  "token-life": {
    title: `New access tokens live ${logins.mostTokenDays} days at most`,
    ...ourOwn,
    note: "An array does not list those that exist.",
    check: logins.checkTokenLife,
  },
  "client-allow-list": { title: "Only listed clients may connect", ...ourOwn, check: services.checkAllowedClients },
  "audit-log-never-blocks": {
    title: "A full audit log shuts nobody out",
    ...ourOwn,
    note: "This judges the policy, however full the log is today.",
    check: checkFullLog,
  },
  "no-ansible-leftover": {
    title: "No ANSIBLE_TMP_DOMAIN is left over",
    ...ourOwn,
    note: "An interrupted run of NetApp's Ansible module leaves this directory server, whose mappings let people in.",
    check: checkAnsibleLeftover,
  },

  "V-202019": {
    title: "Three failed logins lock out for 15 minutes",
    ...fromSrg("AC-7"),
    note: "The API names no unit for the time. From 15 to 899 it is enough in minutes but not in seconds, and so unknown.",
    check: logins.checkLockout,
  },
  "V-202057": {
    title: `New passwords need ${logins.leastPasswordLength} characters or more`,
    ...fromSrg("IA-5(1)", "DISA"),
    note: bindsNewPasswords,
    check: logins.checkPasswordLength,
  },
  "V-202007": {
    title: "A login locks after 15 idle minutes",
    ...fromSrg("AC-11", "DISA"),
    note: "An array ends the login. A time of 0 means never.",
    check: logins.checkIdleLock,
  },
  "V-202074": {
    title: "A login ends after 5 idle minutes",
    ...fromSrg("SC-10", "DISA"),
    note: "This cannot be met: the least that an array takes is 15 minutes.",
    check: logins.checkIdleEnd,
  },
  "V-202020": {
    title: "The DoD's notice comes before the login",
    ...fromSrg("AC-8"),
    note: "Any other banner is unknown, and shown for you to judge.",
    check: logins.checkBanner,
  },
  "V-213467": {
    title: "Audit records are sent to central servers",
    ...fromSrg("AU-4(1)"),
    note: "One host is unknown, as some releases ask for two. Look on the servers for what arrives.",
    check: checkLogServer,
  },
  "V-202132": {
    title: "Authentication servers are in use",
    ...fromSrg("IA-2"),
    note: "SAML, or directory servers on two hosts that give roles and pass the array's test. One is unknown.",
    check: checkAuthenticationServer,
  },
  "V-202051": {
    title: "There is only one local account",
    ...fromSrg("AC-2"),
    note: "This cannot be met: every array has five fixed users.",
    check: logins.checkLocalAccounts,
  },
  "V-202139": {
    title: "Certificates come from an approved CA",
    ...fromSrg("SC-17"),
    note: "A self-signed certificate fails. For any other this shows the issuer, and whether it is approved is unknown.",
    check: checkApprovedCa,
  },
  "V-202049": {
    title: "No needless or insecure service is on",
    ...fromSrg("CM-7"),
    note: "SYMbol, SSH, and SNMP without encryption. The TLS 1.3 switch is shown, and not judged.",
    check: services.checkNeedlessServices,
  },
  "V-264308": {
    title: "Clocks are set to follow a time server",
    ...fromSrg("SC-45(1)"),
    note: showsOnlyNtpSetting,
    check: services.checkNtp,
  },
};

export interface JudgingOptions extends Pick<CheckContext, "now" | "findWideMappings"> {
  waivers: Waiver[];
  /** The rules that count for the exit code. */
  counted: Set<RuleId>;
}

type Results = Pick<ReviewedArray, "results" | "errors">;

interface ReadArray {
  name: string;
  facts: Facts;
  /** Reading these has the array test its directory servers. That costs binds, so the rules share the result. */
  people: PeopleFacts;
  /** The array has said of some reply that it may be out of date. */
  isStale: boolean;
}

export async function judgeArray(
  { name, facts, people, isStale }: ReadArray,
  { now, waivers, counted, findWideMappings }: JudgingOptions,
): Promise<Results> {
  const results: RuleResult[] = [];
  const errors = isStale ? [staleDataWarning] : [];
  const testedServers = people.failure === undefined ? (people.settings.servers ?? []) : [];
  for (const rule of ruleIds) {
    const judged = await rules[rule].check(facts, { name, now, findWideMappings, testedServers });
    if (counted.has(rule)) errors.push(...(judged.errors ?? []));
    const { status, seen, fix, advice } = isStale ? withoutStalePass(judged) : judged;
    const result: RuleResult = {
      rule,
      status,
      seen,
      ...(fix && { fix: yamlOfJson(JSON.stringify(fix)) }),
      ...(advice && { advice }),
    };
    results.push(status === "failed" ? withWaiver(result, name, waivers, now) : result);
  }
  return { results, errors: uniq(errors) };
}

export function resultsOfUnreadArray(reason: string): Results {
  const seen = "The array could not be read.";
  return { results: ruleIds.map((rule) => ({ rule, status: "unknown", seen })), errors: [reason] };
}

/** A result from data that may be stale cannot count as a pass. */
function withoutStalePass(judgement: Judgement): Judgement {
  const { status, seen } = judgement;
  if (status !== "passed" && status !== "does-not-apply") return judgement;
  return unknown(`The array says that its data may be stale. It gave this: ${seen}`);
}

function withWaiver(failure: RuleResult, array: string, waivers: Waiver[], now: Date): RuleResult {
  const forRule = waivers.filter(({ rule }) => rule === failure.rule);
  const waiver = chooseWaiver(forRule, array, now);
  return waiver ? { ...failure, status: waiver.ended ? "failed" : "waived", waiver } : failure;
}

/** The arrays of a fleet mostly need the same lines. A short map or list of plain values stays on one line. */
const yamlOfJson = memoise((json): string => {
  const document = new Document(JSON.parse(json));
  visit(document, {
    Collection(_key, node) {
      const values = isMap(node) ? node.items.map(({ value }) => value) : isSeq(node) ? node.items : [];
      node.flow = values.every(isScalar) && JSON.stringify(node).length <= 70;
    },
  });
  return document.toString({ lineWidth: 0, blockQuote: false }).trimEnd();
});
