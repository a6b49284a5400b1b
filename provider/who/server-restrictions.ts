// That this machine can ask a directory does not show that an array can. Only the array's own test of the server does.
import type { ArrayClient } from "../api/client.js";
import type { LiveServer } from "../resources/directory-server-checks.js";
import { adviceByStep, testStoredServers } from "../resources/directory-tests.js";
import type { Barrier } from "./restrictions.js";

/** The servers with the outcome of the array's test, which is made unless they all have one. */
export async function withTests(
  array: ArrayClient,
  servers: Map<string, LiveServer>,
): Promise<Map<string, LiveServer>> {
  if ([...servers.values()].every(({ test }) => test !== "not-tested")) return servers;
  const tests = await testStoredServers(array, [...servers.values()]);
  return new Map([...servers].map(([key, server]) => [key, { ...server, test: tests.outcomeOf(server) }]));
}

export function barriersByTest({ id, test }: LiveServer): Barrier[] {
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

/** A barrier that a plan may put up, or may fail to take down. */
export function doubtAbout(id: string, cause: string): Barrier {
  return {
    certain: false,
    obstacle: "the array may be unable to use the directory",
    explanation: `directory server ${id}: ${cause}`,
  };
}
