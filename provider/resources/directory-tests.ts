// The array's own test of its stored directory servers, which shows whether each works and whose bind password is due.
// It binds with each stored password, so it can lock an account.
import type { ArrayClient } from "../api/client.js";
import type { Controller } from "../api/controller.js";
import { undefinedOnError } from "../api/errors.js";
import type { Json } from "../api/json.js";
import { ldapPath } from "../api/paths.js";
import type { BindVerdict, Skipped } from "../directory/bind-budget.js";
import { whySuspect } from "../formats/secrets.js";
import type { DeclaredServer, Server } from "./directory-server-wire.js";
import type { ReadOptions } from "./kind.js";

export type FailedStep = "connect" | "bind" | "search";
type TestOutcome = "passed" | FailedStep | "not-tested";

interface ServerTests {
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
    "It was not tested: the array tests all its servers at once, and so many on one bind account could lock it. If the directory allows more failures, set `bind.lockoutThreshold`. After a rotation, use `apply --resend-secrets`.",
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
  const tested = await array.binds.testStored(accounts, {
    run: () => requestTest(array, only),
    judge: (results, index) => (results && bound[index] ? bindVerdicts[outcomeIn(results, bound[index])] : "in-doubt"),
    judgeError: () => "not-made",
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
  const test = array.post(`${ldapPath}/test`, { slow: true, keepsReads: true, only });
  return (await undefinedOnError(test, "unknown-outcome"))?.list();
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

/** Why a bind password has to be written: it failed its test, it could not be tested, or the user asked for that. */
export type ResendReason = "failed" | "untested" | "requested";

export interface LiveServer extends Server {
  test: TestOutcome;
  resend?: ResendReason;
}

export async function checkServers(
  array: ArrayClient,
  stored: Map<string, Server>,
  reading: ReadOptions<DeclaredServer>,
): Promise<Map<string, LiveServer>> {
  const { wanted, inFleetOrder = (start) => start() } = reading;
  // A password that is about to be replaced is not worth a bind that may fail.
  const isResent = ({ bindUser }: Server): boolean => Boolean(reading.resendSecrets) && bindUser !== undefined;
  const isWorthTesting =
    reading.testServers && [...stored].some(([key, server]) => wanted.get(key)?.testConnection && !isResent(server));
  const tests = isWorthTesting ? await inFleetOrder(() => testStoredServers(array, [...stored.values()])) : undefined;
  const live = new Map<string, LiveServer>();
  for (const [key, server] of stored) {
    const want = wanted.get(key);
    const test = tests?.outcomeOf(server) ?? "not-tested";
    live.set(key, { ...server, test, resend: want && resendReason(server, want, tests, reading) });
    if (want) reportUnchecked(server, want, tests, reading);
    if (want) warnOfBindPassword(want, test, reading);
  }
  return live;
}

function resendReason(
  server: Server,
  want: DeclaredServer,
  tests: ServerTests | undefined,
  { resendSecrets, rewriteUntested }: ReadOptions<DeclaredServer>,
): ResendReason | undefined {
  if (server.bindUser === undefined || want.bindPassword === undefined) return undefined;
  if (want.testConnection && tests?.outcomeOf(server) === "bind") return "failed";
  if (resendSecrets) return "requested";
  return want.testConnection && rewriteUntested && tests?.skipped === "earlier-failures" ? "untested" : undefined;
}

function warnOfBindPassword(
  { id, bindPassword }: DeclaredServer,
  test: TestOutcome,
  { warn }: ReadOptions<DeclaredServer>,
): void {
  if (bindPassword === undefined) return;
  const suspicion = whySuspect(bindPassword);
  if (suspicion)
    warn?.(`The declared bind password of directory server ${id} ${suspicion}. Check its variable or file.`);
  if (test !== "bind") return;
  const risk = "Each run that tests it brings the account nearer to a lock-out";
  const advice = "`apply --resend-secrets` writes the declared one without that test";
  warn?.(`The bind password that directory server ${id} holds has failed. ${risk}: ${advice}.`);
}

function reportUnchecked(
  server: Server,
  want: DeclaredServer,
  tests: ServerTests | undefined,
  { unchecked, warn }: ReadOptions<DeclaredServer>,
): void {
  const resource = `directoryServers.${server.id}`;
  if (!want.testConnection) {
    const what =
      server.bindUser === undefined ? "the connection was not" : "neither the connection nor the bind password was";
    return unchecked?.("directory-test-off", resource, `testConnection is false, so ${what} checked.`);
  }
  const outcome = tests?.outcomeOf(server);
  if (tests && outcome === "not-tested") return unchecked?.("directory-not-tested", resource, whyNotTested(tests));
  if (outcome !== "connect" && outcome !== "search") return;
  const consequence =
    outcome === "connect" && server.bindUser !== undefined ? ", so its bind password was not checked" : "";
  const reason = `The array's test of directory server ${server.id} fails at ${outcome}${consequence}. ${adviceByStep[outcome]}`;
  warn?.(reason);
  unchecked?.("directory-test-failed", resource, reason);
}
