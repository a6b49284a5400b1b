// Whether an array reaches the servers that it depends on. An array can hold exactly what is declared while nobody can log
// in to it, so `apply` asks this on every run, and never remembers it from the run that did the harm.
import type { Failure } from "../../schema/report.js";
import { undefinedOnError } from "../api/errors.js";
import type { Server } from "../resources/directory-server-wire.js";
import { directoryServers } from "../resources/directory-servers.js";
import { adviceByStep, testStoredServers, whyNotTested, type LiveServer } from "../resources/directory-tests.js";
import { testTarget } from "../resources/server-tests.js";
import { stepsOf, type Step } from "../resources/step.js";
import { syslogTargets } from "../resources/syslog-targets.js";
import { isSameUrl } from "../who/server-settings.js";
import type { Draft } from "./draft.js";
import { failureOf } from "./failure.js";
import { findReloads } from "./reloads.js";

const trustAdvice = "Declare its CA in trustedCertificates, check certificateRevocation, and apply again";

/** An error for each declared directory server that failed its test when the array was planned. */
function listFailingServers({ directoryServers: tested = new Map(), access }: Draft): Failure[] {
  return Object.entries(access.directoryServers ?? {}).flatMap(([id, { testConnection = true }]) => {
    const server = tested.get(id.toLowerCase());
    return (testConnection && server && describeFailedTest(server, server.test)) || [];
  });
}

function describeFailedTest({ id }: Server, test: LiveServer["test"]): Failure | undefined {
  if (test === "passed" || test === "not-tested") return undefined;
  const message = `The array's test of this server fails at ${test}, so nobody can log in through it. ${adviceByStep[test]} \`testConnection: false\` leaves it untested.`;
  return { code: "unhealthy", resource: addressOfServer(id), message };
}

function addressOfServer(id: string): string {
  return `${directoryServers.name}.${id}`;
}

/**
 * Puts into the result what does not work after the steps that were written. A reload can mend or break any LDAPS server,
 * so those are tested again. The draft's `risksTrust` extends that to undeclared servers and to TLS syslog targets.
 */
export async function checkHealth(draft: Draft, written: Step[]): Promise<void> {
  const { result, risksTrust } = draft;
  const lastReload = findReloads(written).at(-1);
  const settled = lastReload || risksTrust ? await retestSecureServers(draft, written) : [];
  // A write with a test has passed that test, and a write that failed has an error of its own.
  const isSettled = ({ resource = "" }: Failure): boolean =>
    settled.includes(resource) ||
    result.errors.some((error) => error.resource === resource) ||
    stepsOf(directoryServers, written).some(({ have }) => have && addressOfServer(have.id) === resource);
  result.errors.push(...listFailingServers(draft).filter((failure) => !isSettled(failure)));
  if (risksTrust) await testSecureTargets(draft);
}

/** Gives the addresses of the servers whose test had a result. */
async function retestSecureServers(draft: Draft, written: Step[]): Promise<string[]> {
  const { array, access, result, risksTrust = false } = draft;
  const { remaining = [], only } = findReloads(written).at(-1) ?? {};
  const servers = await directoryServers.read(array, { wanted: new Map() });
  const declared = (await directoryServers.declared(access))?.entries;
  const inDoubt = [...servers].filter(([key, { url }]) => /^ldaps:/i.test(url) && !hasTestedWrite(remaining, key));
  const mustWork = (key: string, server: Server): boolean =>
    hasWorked(draft, written, key, server) || (declared?.get(key)?.testConnection ?? risksTrust);
  const isWorthTesting = inDoubt.some(([key, server]) => mustWork(key, server));
  const tests = isWorthTesting ? await testStoredServers(array, [...servers.values()], only) : undefined;

  return inDoubt.flatMap(([key, server]) => {
    const resource = addressOfServer(server.id);
    const outcome = tests?.outcomeOf(server) ?? "not-tested";
    if (outcome === "passed")
      result.unchecked = result.unchecked.filter(
        (each) => each.resource !== resource || each.code !== "directory-test-failed",
      );
    if (outcome === "not-tested") {
      const reason = `It was not tested after the certificates were reloaded, so the array may no longer connect to ${server.url}. Run \`test\` for this array alone.`;
      result.unchecked.push({ code: "directory-not-tested", resource, reason });
      return [];
    }
    const failure = describeFailedTest(server, outcome);
    if (outcome === "connect" && hasWorked(draft, written, key, server)) {
      const message = `Since the certificates were reloaded, the array can no longer connect to ${server.url}, so nobody can log in through it. ${trustAdvice} as a local user.`;
      result.errors.push({ code: "not-applied", resource, message });
    } else if (failure && declared?.get(key)?.testConnection) result.errors.push(failure);
    else if (outcome === "connect" && mustWork(key, server)) {
      const message = `The array cannot connect to ${server.url}, so nobody can log in through it. ${trustAdvice}.`;
      result.errors.push({ code: "unhealthy", resource, message });
    }
    return resource;
  });
}

/** Only a refused certificate counts. A target that is merely down says nothing about the plan. */
async function testSecureTargets({ array, result }: Draft): Promise<void> {
  const targets = await undefinedOnError(syslogTargets.read(array, { wanted: new Map() }), "unsupported");
  for (const target of targets?.values() ?? []) {
    if (target.protocol !== "tls") continue;
    const { entry, step } = await testTarget(array, target);
    if (step !== "handshake") continue;
    const message = `The array refuses the certificate of this target, and sends it no audit records. ${trustAdvice}. Then run \`test\`, which resumes the sending.`;
    result.errors.push({ code: "unhealthy", resource: `${syslogTargets.name}.${entry}`, message });
  }
}

/** A server that the plan renames has another key, so its address counts too. */
function hasWorked(
  { directoryServers: whenPlanned }: Pick<Draft, "directoryServers">,
  written: Step[],
  key: string,
  { url }: Server,
): boolean {
  const passedWhenPlanned = [...(whenPlanned ?? [])].some(
    ([earlierKey, earlier]) => earlier.test === "passed" && (earlierKey === key || isSameUrl(earlier.url, url)),
  );
  return passedWhenPlanned || hasTestedWrite(written, key);
}

/** The array stores such a write only if the server passes its test. */
function hasTestedWrite(steps: Step[], key: string): boolean {
  return stepsOf(directoryServers, steps).some((step) => step.key === key && step.want?.testConnection);
}

/**
 * Puts an error into the result unless the array takes a login and passes the test of all its directory servers, declared or
 * not. If the budget of failed binds allows no test now, one that passed earlier in this run counts.
 */
export async function checkReach(
  draft: Pick<Draft, "array" | "access" | "scope" | "result" | "directoryServers">,
  written: Step[] = [],
): Promise<void> {
  const { array, access, scope, result } = draft;
  const untested = [access, ...(scope.declaredByOthers ?? [])]
    .flatMap((each) => Object.entries(each.directoryServers ?? {}))
    .flatMap(([id, { testConnection }]) => (testConnection === false ? id.toLowerCase() : []));
  try {
    array.forget();
    const stored = await directoryServers.read(array, { wanted: new Map() });
    const toTest = [...stored].filter(([key]) => !untested.includes(key));
    if (toTest.length === 0) return;
    const tests = await testStoredServers(array, [...stored.values()]);
    for (const [key, server] of toTest) {
      const outcome = tests.outcomeOf(server);
      if (outcome === "not-tested" && hasWorked(draft, written, key, server)) continue;
      const message = `The next wave waits for the test of this server. ${whyNotTested(tests)}`;
      const unknown = { code: "unhealthy", resource: addressOfServer(server.id), message };
      const failure = outcome === "not-tested" ? unknown : describeFailedTest(server, outcome);
      if (failure) result.errors.push(failure);
    }
  } catch (error) {
    result.errors.push(failureOf(error));
  }
}
