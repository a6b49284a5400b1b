// That this machine can ask a directory does not show that an array can. Only the array's own test of the server does.
import type { ArrayClient } from "../api/client.js";
import type { LiveServer } from "../resources/directory-server-checks.js";
import { adviceByStep, testStoredServers } from "../resources/directory-tests.js";
import type { Restriction } from "./restrictions.js";

/** Adds the outcome of the array's test to each server. If they all have one already, the array is not asked again. */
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
  // One controller made the test, and the other may get further. A login also searches otherwise than the test does.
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
