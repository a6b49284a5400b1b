import { system, type ArrayClient } from "../api/client.js";

export const ldapPath = `${system}/ldap`;

export type FailedStep = "connect" | "bind" | "search";

const steps: [FailedStep, string][] = [
  ["connect", "connectionTestResult"],
  ["bind", "authenticationTestResult"],
  ["search", "searchTestResult"],
];

/** What to look at when a step of the array's test fails. */
export const adviceByStep: Record<FailedStep, string> = {
  connect: "Check the URL, that the array can reach the server, and for ldaps that its CA is a trusted certificate.",
  bind: "Check the bind account and its password.",
  search: "Check the search base, and that the bind account may read it.",
};

/** Has the array test all of its directory servers. Gives the step that failed, or null, by id in lower case. */
export async function testDirectoryServers(array: ArrayClient): Promise<Map<string, FailedStep | null>> {
  const results = await array.post(`${ldapPath}/test`, { slow: true, repeatable: true });
  return new Map(
    results.list().map((test) => {
      const failed = steps.find(([, field]) => test.find("result")?.find(field)?.text() === "failed");
      return [test.get("id").text().toLowerCase(), failed?.[0] ?? null];
    }),
  );
}
