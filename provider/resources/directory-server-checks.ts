// What a read of the directory servers finds out beyond their settings: whether each works, and whose bind password is due.
import type { ArrayClient } from "../api/client.js";
import { whySuspect } from "../formats/secrets.js";
import type { DeclaredServer, Server } from "./directory-server-wire.js";
import {
  adviceByStep,
  testStoredServers,
  whyNotTested,
  type ServerTests,
  type TestOutcome,
} from "./directory-tests.js";
import type { ReadOptions } from "./kind.js";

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
  const isWorthTesting = [...stored].some(([key, server]) => needsTest(server, wanted.get(key), reading));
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

function needsTest(server: Server, want: DeclaredServer | undefined, reading: ReadOptions<DeclaredServer>): boolean {
  // A password that is about to be replaced is not worth a bind that may fail.
  const isResent = reading.resendSecrets && server.bindUser !== undefined;
  return Boolean(reading.testServers && want?.testConnection && !isResent);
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
  warn?.(
    `The bind password that directory server ${id} holds has failed. ${risk}: \`apply --resend-secrets\` writes the declared one without that test.`,
  );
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
    return unchecked?.(resource, `testConnection is false, so ${what} checked.`);
  }
  const outcome = tests?.outcomeOf(server);
  if (tests && outcome === "not-tested") return unchecked?.(resource, whyNotTested(tests));
  if (outcome !== "connect" && outcome !== "search") return;
  const consequence =
    outcome === "connect" && server.bindUser !== undefined ? ", so its bind password was not checked" : "";
  const reason = `The array's test of directory server ${server.id} fails at ${outcome}${consequence}. ${adviceByStep[outcome]}`;
  warn?.(reason);
  unchecked?.(resource, reason);
}
