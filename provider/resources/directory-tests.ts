// The array's own test of its stored directory servers. It binds with each stored password, so it can lock an account.
import type { ArrayClient } from "../api/client.js";
import type { Controller } from "../api/controller.js";
import { hasCode } from "../api/errors.js";
import type { Json } from "../api/json.js";
import { ldapPath } from "../api/paths.js";
import type { BindVerdict, Skipped } from "../directory/bind-budget.js";
import type { Server } from "./directory-server-wire.js";

export type FailedStep = "connect" | "bind" | "search";
export type TestOutcome = "passed" | FailedStep | "not-tested";

export interface ServerTests {
  outcomeOf(server: Server): TestOutcome;
  /** Why no server was tested, if none was. */
  skipped?: Skipped;
}

/** The steps of a test in their order, each with the field of the reply that holds its result. */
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

const reasonsForSkipping: Record<Skipped, string> = {
  "earlier-failures":
    "It was not tested, since binds have failed in this run and more could lock the account. `apply` writes its declared bind password.",
  "too-many-binds":
    "It was not tested: the array tests all its servers at once, and so many on one bind account could lock it. After a rotation, use `apply --resend-secrets`.",
  "no-reply": "Its test got no reply, and more tries could lock the bind account. Run again.",
};

export function whyNotTested({ skipped }: ServerTests): string {
  return skipped ? reasonsForSkipping[skipped] : "The array gave no result for its test. Run again.";
}

/**
 * Has the array test its directory servers, if the run's budget of failed binds allows. The array can only test them all
 * at once, so `servers` must be all that it holds. With `only`, that controller makes the test.
 */
export async function testStoredServers(
  array: ArrayClient,
  servers: Server[],
  only?: Controller,
): Promise<ServerTests> {
  const bound = servers.filter(({ bindUser }) => bindUser !== undefined);
  const accounts = bound.map(({ bindUser = "" }) => bindUser);
  const tested = await array.binds.testStored(accounts, async () => {
    const results = await requestTest(array, only);
    if (!results) return undefined;
    return { result: results, verdicts: bound.map((server) => bindVerdicts[outcomeIn(results, server)]) };
  });
  if (tested.skipped) return { skipped: tested.skipped, outcomeOf: () => "not-tested" };
  return { outcomeOf: (server) => outcomeIn(tested.result, server) };
}

/** What each outcome costs the budget of failed binds. A test without a result counts as failed, since it may have. */
const bindVerdicts: Record<TestOutcome, BindVerdict> = {
  passed: "passed",
  search: "passed",
  connect: "not-made",
  bind: "failed",
  "not-tested": "failed",
};

/** Undefined if the reply was lost. The client must not repeat the call by itself, since each try binds. */
async function requestTest(array: ArrayClient, only?: Controller): Promise<Json[] | undefined> {
  try {
    return (await array.post(`${ldapPath}/test`, { slow: true, keepsReads: true, only })).list();
  } catch (error) {
    if (hasCode(error, "unknown-outcome")) return undefined;
    throw error;
  }
}

function outcomeIn(results: Json[], { id, bindUser }: Server): TestOutcome {
  const idOf = (test: Json): string => test.get("id").text();
  const test =
    results.find((each) => idOf(each) === id) ?? results.find((each) => idOf(each).toLowerCase() === id.toLowerCase());
  const resultOf = (field: string): string | undefined => test?.find("result")?.find(field)?.text();
  const failed = steps.find(([, field]) => resultOf(field) === "failed");
  if (failed) return failed[0];
  return resultOf(bindUser === undefined ? "connectionTestResult" : "authenticationTestResult") === "ok"
    ? "passed"
    : "not-tested";
}
