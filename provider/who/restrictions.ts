// A restriction keeps people out of an array although a mapping or a password gives them a role. Examples are a full
// audit log, and a directory server that refuses the array's bind.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { readAuditSpace, recordsOfOneRun } from "../audit/space.js";
import { adviceByStep, testStoredServers, type LiveServer } from "../resources/directory-tests.js";
import type { Step } from "../resources/step.js";
import type { EffectiveRoles } from "./effective-roles.js";

export interface Restriction {
  /** False if it may keep people out, and we cannot tell whether it does. */
  certain: boolean;
  /** A few words for the row of each person whom it stops. */
  obstacle: string;
  /** A clause with the place, the cause and the fix. */
  explanation: string;
  sparesSecurityAdmins?: boolean;
}

const securityAdmin = "security.admin";

/** What is left of someone's roles under these restrictions. */
export function applyRestrictions(roles: EffectiveRoles, restrictions: Restriction[]): EffectiveRoles {
  return restrictions.reduce(applyRestriction, roles);
}

function applyRestriction(
  roles: EffectiveRoles,
  { certain, obstacle, sparesSecurityAdmins = false }: Restriction,
): EffectiveRoles {
  const isShutOutAlready = roles.possible.length === 0;
  const isSpared = sparesSecurityAdmins && roles.mapped.includes(securityAdmin);
  if (isShutOutAlready || isSpared) return roles;

  const mayBeSpared = sparesSecurityAdmins && roles.possible.includes(securityAdmin);
  if (certain && !mayBeSpared) return { ...roles, effective: [], possible: [], obstacle };
  // Someone whose login is in doubt already keeps the first reason for that.
  return roles.effective.length === 0 ? roles : { ...roles, effective: [], obstacle };
}

/** The restrictions that are not certain, each as a reason why an answer is unknown. */
export function describeUncertain(restrictions: Restriction[]): string[] {
  return restrictions.filter(({ certain }) => !certain).map(({ explanation }) => explanation);
}

/** The restrictions that are certain, each as a sentence for an answer's notes. */
export function describeCertain(restrictions: Restriction[]): string[] {
  return restrictions
    .filter(({ certain }) => certain)
    .map(({ explanation }) => `${explanation.charAt(0).toUpperCase()}${explanation.slice(1)}.`);
}

// A full audit log with the policy preventSystemAccess shuts out everyone but Security admins, unless a syslog target is set.
const full: Restriction = {
  certain: true,
  sparesSecurityAdmins: true,
  obstacle: "the audit log is full",
  explanation: "the audit log is full, and shuts out everyone but Security admins; make room with `audit prune`",
};

const nearlyFull: Restriction = {
  certain: false,
  sparesSecurityAdmins: true,
  obstacle: "the audit log is about to be full",
  explanation: `the audit log has room for at most ${recordsOfOneRun} more records, and then shuts out everyone but Security admins; make room with \`audit prune\``,
};

const withIdleSyslogTarget: Restriction = {
  ...nearlyFull,
  obstacle: "the audit log is full, or about to be",
  explanation:
    "the audit log is full or about to be, and no syslog target gets its records, so it may shut out everyone but Security admins; make room with `audit prune`",
};

const unreadable: Restriction = {
  certain: false,
  sparesSecurityAdmins: true,
  obstacle: "the audit log cannot be read",
  explanation:
    "the audit log cannot be read, so it is unknown whether it is full and shuts out everyone but Security admins",
};

/** Whether the audit log keeps people out, either now or once the `planned` steps are taken. Empty if it does not. */
export async function readAuditLogRestrictions(
  array: ArrayClient,
  planned?: { access: Desired; steps: Step[] },
): Promise<Restriction[]> {
  const space = await readAuditSpace(array, planned).catch((error: unknown) => {
    if (!hasCode(error, "unsupported")) throw error;
  });
  if (!space) return [unreadable];
  const { records, maxRecords, blocksWhenFull, hasIdleTarget } = space;
  const room = maxRecords - records;
  if (!blocksWhenFull || room > recordsOfOneRun) return [];
  if (hasIdleTarget) return [withIdleSyslogTarget];
  return [room > 0 ? nearlyFull : full];
}

/**
 * Adds the outcome of the array's test to each server, since only that shows whether the array can use the directory.
 * If they all have an outcome already, the array is not asked again.
 */
export async function withTestOutcomes(
  array: ArrayClient,
  servers: Map<string, LiveServer>,
): Promise<Map<string, LiveServer>> {
  if (areAllTested(servers)) return servers;
  const tests = await testStoredServers(array, [...servers.values()]);
  return new Map([...servers].map(([key, server]) => [key, { ...server, test: tests.outcomeOf(server) }]));
}

export function areAllTested(servers: Map<string, LiveServer>): boolean {
  return [...servers.values()].every(({ test }) => test !== "not-tested");
}

/** What the outcome of the array's test means for the people who log in through this server. */
export function restrictionsFromTest({ id, test }: LiveServer): Restriction[] {
  if (test === "passed") return [];
  if (test === "bind") {
    const explanation = `directory server ${id} refuses the array's bind, so nobody logs in through it; if the bind password was changed, \`apply\` writes the declared one`;
    return [{ certain: true, obstacle: "the directory refuses the array's bind", explanation }];
  }
  if (test === "not-tested") {
    const explanation = `the array did not test directory server ${id}, since a further failed bind could lock the bind account, or no result came; run \`test\` for this array alone`;
    return [{ certain: false, obstacle: "the array's connection to the directory is untested", explanation }];
  }
  // This is not certain: only one controller ran the test, and a real login searches differently.
  const explanation = `the array's test of directory server ${id} fails at ${test}. ${adviceByStep[test]}`;
  return [{ certain: false, obstacle: `the array's test of the directory fails at ${test}`, explanation }];
}

/** A restriction that may hold after a plan, because the plan may cause it or may fail to end it. */
export function doubtAbout(id: string, cause: string): Restriction {
  return {
    certain: false,
    obstacle: "the array may be unable to use the directory",
    explanation: `directory server ${id}: ${cause}`,
  };
}
