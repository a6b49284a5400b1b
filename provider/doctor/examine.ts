// Runs the checks of `doctor` on each controller of each array, in an order that sends no credentials to a wrong one.
import type { DesiredArray } from "../../schema/desired.js";
import type { ArrayClient, ClientOptions, Endpoint } from "../api/client.js";
import { untrustedError } from "../api/connection-advice.js";
import type { Exchange } from "../api/controller.js";
import type { UntrustedCertificate } from "../api/errors.js";
import type { LenientEntry } from "../config/load-leniently.js";
import { bindAccountsFor, type ClientSource } from "../engine/fleet.js";
import { SameArrays } from "../engine/same-arrays.js";
import type { Session } from "../engine/session.js";
import { failureOf } from "../plan/failure.js";
import { settleAssumptions } from "./assumptions.js";
import { unknown, type ArrayDiagnosis, type Finding } from "./diagnosis.js";
import { checkAuditLog, checkClock, checkFirmware, checkOwnCertificate, checkStoredCertificates } from "./health.js";
import { checkLogin, checkRoles, settleTokenScope, tokensOf, type LoginOutcome } from "./login.js";
import { checkSections, managedSections } from "./sections.js";
import { describeShapes, type ReplyShape } from "./share.js";
import { checkSameArray, ControllerVisit, makeContact } from "./visit.js";

export interface Examination {
  diagnosis: ArrayDiagnosis;
  /** The shapes of the replies of each controller, in the order of the controllers. */
  replies: ReplyShape[][];
}

/** What the examination of one array is given. */
interface Run {
  clientFor: ClientSource;
  stop: AbortSignal;
  /** The entries of the whole run whose arrays have answered so far. */
  seen: SameArrays<{ name: string; wwn: string }>;
}

/** Makes a client for one controller alone, so that no call fails over and hides the trouble. */
type ClientMaker = (visit: ControllerVisit, auth: Endpoint["auth"], options?: ClientOptions) => ArrayClient;

/** Checks each controller of each array. It sends nothing but reads, logins and logouts. */
export function examineFleet({ fleet }: Session, entries: LenientEntry[], onDone?: () => void): Promise<Examination[]> {
  const seen: Run["seen"] = new SameArrays();
  const examine = async (entry: LenientEntry, clientFor: ClientSource): Promise<Examination> => {
    const run = { clientFor, stop: fleet.signal, seen };
    const diagnosis: ArrayDiagnosis = {
      name: entry.name,
      findings: [],
      tokenScope: unknown("It takes an access token in `auth`, since making one would be a change."),
      controllers: [],
    };
    const visits: ControllerVisit[] = [];
    try {
      run.stop.throwIfAborted();
      await examineArray(entry, diagnosis, visits, run);
    } catch (error) {
      const message = error === run.stop.reason ? "Interrupted." : failureOf(error).message;
      diagnosis.findings.push({ check: "run", verdict: "problem", message });
    }
    diagnosis.controllers = visits.map((visit) => visit.diagnosis);
    return { diagnosis, replies: visits.map(({ exchanges }) => describeShapes(exchanges)) };
  };
  fleet.declareAccounts(entries.map(({ sections }) => ({ access: sections })));
  return fleet.run(entries, examine, onDone);
}

/** Fills in `diagnosis` and `visits` as it goes, so that what was found is kept if it fails or is interrupted. */
async function examineArray(
  entry: LenientEntry,
  diagnosis: ArrayDiagnosis,
  visits: ControllerVisit[],
  run: Run,
): Promise<void> {
  const { name, route, auth } = entry;
  if (!route || !auth) {
    const message = route
      ? "A secret in `auth` could not be read, so no login was tried. Set its variable, or check its file."
      : "A secret in its connection could not be read, so it was not contacted. Set its variable, or check its file.";
    diagnosis.findings.push({ check: "document", verdict: "problem", message });
  }
  if (!route) return;

  const newClient = (endpoint: Partial<Endpoint>, options: ClientOptions): ArrayClient =>
    run.clientFor({ name, connection: { ...route, auth: {}, ...endpoint } }, options);
  const recordingTo = (exchanges: Exchange[]): ClientOptions => ({ observe: (exchange) => exchanges.push(exchange) });
  // The WWN that was checked is demanded again, in case the address has come to lead somewhere else.
  const clientFor: ClientMaker = ({ controller, about, exchanges }, auth, options) =>
    newClient({ controllers: [controller.url], wwn: about?.wwn, auth }, { ...recordingTo(exchanges), ...options });

  for (const url of route.controllers) {
    const exchanges: Exchange[] = [];
    const [controller] = newClient({ controllers: [url] }, recordingTo(exchanges)).pair.controllers;
    visits.push(new ControllerVisit(controller, exchanges));
  }
  const trustErrors = await Promise.all(visits.map((visit) => makeContact(visit, route.tls)));
  diagnosis.findings.push(...adviceOnTrust(visits, trustErrors));
  const mayGetCredentials = checkSameArray(visits, { name, wwn: route.wwn }, run.seen);

  const managed = await managedSections(entry);
  const logIn = auth && createLoginSequence(entry, { ...route, auth }, visits, clientFor);
  const outcomes = new Map<ControllerVisit, LoginOutcome>();
  for (const visit of visits) {
    run.stop.throwIfAborted();
    const login = mayGetCredentials.includes(visit) ? await logIn?.(visit) : undefined;
    if (login) outcomes.set(visit, login.outcome);
    await examineController(visit, login?.outcome === "failed" ? undefined : login?.array, entry, managed);
  }
  if (auth?.token !== undefined) {
    const withToken = (visit: ControllerVisit, token: string): ArrayClient => clientFor(visit, { token });
    diagnosis.tokenScope = await settleTokenScope(visits, tokensOf(auth.token), outcomes, withToken);
  }
}

/**
 * Logs in to one controller after the other. Both count failed logins, perhaps together, so the second is sent only the
 * password that worked on the first, and none if none did.
 */
function createLoginSequence(
  { sections, declaredAdminPassword }: LenientEntry,
  connection: DesiredArray["connection"],
  visits: ControllerVisit[],
  clientFor: ClientMaker,
): (visit: ControllerVisit) => Promise<{ array: ArrayClient; outcome: LoginOutcome } | undefined> {
  const { auth } = connection;
  const bindAccounts = bindAccountsFor({ connection, access: sections });
  let firstLogin: { url: string; workingPassword?: string } | undefined;

  const chooseLogin = (visit: ControllerVisit): ArrayClient | undefined => {
    if (auth.token !== undefined) {
      const tokens = tokensOf(auth.token);
      return clientFor(visit, { token: tokens[visits.indexOf(visit)] ?? tokens[0] });
    }
    if (!firstLogin) return clientFor(visit, auth, { bindAccounts, declaredAdminPassword });
    if (firstLogin.workingPassword !== undefined)
      return clientFor(visit, { username: auth.username, password: firstLogin.workingPassword }, { bindAccounts });
    const reason = `Not tried, since it did not pass on ${firstLogin.url}, and failed logins lock out.`;
    visit.note("login", "unknown", reason);
    return undefined;
  };

  return async (visit) => {
    const array = chooseLogin(visit);
    if (!array) return undefined;
    const outcome = await checkLogin(visit, array);
    firstLogin ??= { url: visit.controller.url, workingPassword: array.login?.current };
    return { array, outcome };
  };
}

/** `array` is a client that is logged in. If there is none, only the checks that need no login are made. */
async function examineController(
  visit: ControllerVisit,
  array: ArrayClient | undefined,
  entry: LenientEntry,
  managed: Set<string>,
): Promise<void> {
  if (array) await checkRoles(visit, array);
  if (visit.about) await checkFirmware(visit, array);
  if (array) await checkSections(visit, array, managed);
  if (visit.about) checkClock(visit, { usesSaml: visit.about.samlEnabled || managed.has("saml") });
  checkOwnCertificate(visit);
  if (!array) return;
  await checkStoredCertificates(visit, array);
  await checkAuditLog(visit, array);
  visit.diagnosis.assumptions = await settleAssumptions(visit, array, entry.sections);
}

/** Gives one `tls` line that covers both controllers, so that one edit is enough. */
function adviceOnTrust(visits: ControllerVisit[], trustErrors: (UntrustedCertificate | undefined)[]): Finding[] {
  const controllers = visits.map(({ controller }) => controller);
  const at = trustErrors.findIndex((trustError) => trustError !== undefined);
  const [controller, trustError] = [controllers[at], trustErrors[at]];
  if (!controller || !trustError) return [];
  const { message } = untrustedError(controller, trustError, controllers);
  return [{ check: "trusted", verdict: "problem", message }];
}
