// An array's directory servers before and after a plan, each with whatever keeps the array from using it.
import type { Desired } from "../../../schema/desired.js";
import { readReloadState } from "../../api/reload.js";
import { caseFlagInDoubt, mayDropCaseFlag } from "../../resources/case-flag.js";
import { certificateReload } from "../../resources/certificate-reload.js";
import { certificateRevocation } from "../../resources/certificate-revocation.js";
import type { LiveServer } from "../../resources/directory-server-checks.js";
import type { DeclaredServer } from "../../resources/directory-server-wire.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { settingsAfter } from "../../resources/settings.js";
import { trustedCertificates } from "../../resources/trusted-certificates.js";
import {
  declaredServerSettings,
  isSameUrl,
  liveServerSettings,
  withArrayTrust,
  type ServerSettings,
} from "../../who/server-settings.js";
import type { Plan } from "../plan.js";
import { stepsOf } from "../../resources/step.js";
import { readTrustAfter } from "../trust-after.js";
import type { Barrier } from "../../who/restrictions.js";
import { barriersByTest, doubtAbout, withTests } from "../../who/server-restrictions.js";
import { byId } from "../../who/login-settings.js";

export interface BeforeAndAfter<Value> {
  before: Value;
  after: Value;
}

export interface PlannedSources extends BeforeAndAfter<ServerSettings[]> {
  /** The array may trust less afterwards, so even an unchanged LDAPS server has to be verified again. */
  mayLoseTrust: boolean;
}

/** What a plan does to the array's LDAPS connections. */
interface TlsChange {
  reloads: boolean;
  mayLoseTrust: boolean;
  startsRevocationChecks: boolean;
}

/** `ofArray` are the barriers that hold for every way in. The lists are empty if the plan cannot affect any server. */
export async function readPlannedSources(
  plan: Plan,
  { access, others }: { access: Desired; others: Desired[] },
  ofArray: BeforeAndAfter<Barrier[]>,
): Promise<PlannedSources> {
  const { array, steps } = plan;
  const changes = stepsOf(directoryServers, steps);
  const tls = await readTlsChange(plan, access);
  const isAffected = changes.length > 0 || tls.reloads || ofArray.before.length + ofArray.after.length > 0;
  if (!isAffected) return { before: [], after: [], mayLoseTrust: false };

  const live = await withTests(
    array,
    plan.directoryServers ?? (await directoryServers.read(array, { wanted: new Map() })),
  );
  const before = new Map<string, ServerSettings>();
  for (const [key, server] of live)
    before.set(key, { ...liveServerSettings(server, access, others), barriers: barriersByTest(server) });
  const after = new Map<string, ServerSettings>();
  for (const [key, source] of before) {
    const mayMend = tls.reloads && source.secure && live.get(key)?.test === "connect";
    const unsure =
      "the array cannot connect to it now, and whether it can after the certificates are reloaded is not known";
    after.set(key, mayMend ? { ...source, barriers: [doubtAbout(source.id, unsure)] } : source);
  }
  for (const { key, want } of changes) {
    if (!want) after.delete(key);
    else if (mayDropCaseFlag(want, live.get(key), live.values()))
      after.set(key, { ...declaredServerSettings(want, access), barriers: [doubtAbout(want.id, caseFlagInDoubt)] });
    else after.set(key, writtenSource(want, live.get(key), access, tls));
  }

  const anySecure = [...before.values(), ...after.values()].some(({ secure }) => secure);
  const trustAfter = anySecure ? (plan.trustAfter ?? (await readTrustAfter(array, steps))) : [];
  // The array's test tells whether it trusts a server now, so the list of before may hold more than the array does.
  const trustBefore = [
    ...trustAfter,
    ...stepsOf(trustedCertificates, steps).flatMap(({ have }) => have?.fingerprint ?? []),
  ];
  const completed = (source: ServerSettings, trust: string[], more: Barrier[]): ServerSettings =>
    withArrayTrust({ ...source, barriers: [...(source.barriers ?? []), ...more] }, trust);
  const byRevocation = ({ id, secure }: ServerSettings): Barrier[] =>
    secure && tls.startsRevocationChecks
      ? [
          doubtAbout(
            id,
            "LDAPS logins stop if its certificate is revoked, or the array cannot reach the OCSP responder",
          ),
        ]
      : [];
  return {
    before: byId([...before.values()].map((each) => completed(each, trustBefore, ofArray.before))),
    after: byId(
      [...after.values()].map((each) => completed(each, trustAfter, [...byRevocation(each), ...ofArray.after])),
    ),
    mayLoseTrust: tls.mayLoseTrust,
  };
}

/** The array gets the declared bind password with every write, and that is tried from here. What is left is the connection. */
function writtenSource(
  want: DeclaredServer,
  have: LiveServer | undefined,
  access: Desired,
  tls: TlsChange,
): ServerSettings {
  const source = declaredServerSettings(want, access);
  const lastTest = have && isSameUrl(have.url, want.url) ? have.test : "not-tested";
  const withDoubt = (cause: string): ServerSettings => ({ ...source, barriers: [doubtAbout(want.id, cause)] });
  if (!want.testConnection && ["connect", "not-tested"].includes(lastTest)) {
    return withDoubt(`with testConnection: false, nothing shows that the array can reach ${want.url}`);
  }
  // The array tests the server before it stores it, so a plan that is applied has left it working.
  const willPassTest = lastTest !== "connect" || (source.secure && tls.reloads);
  return willPassTest
    ? source
    : withDoubt(`the array cannot connect to ${want.url}, and so will probably refuse the change`);
}

async function readTlsChange({ array, steps }: Plan, access: Desired): Promise<TlsChange> {
  const reloads = steps.some(({ kind }) => kind.settle !== undefined || kind === certificateReload);
  if (!reloads) return { reloads, mayLoseTrust: false, startsRevocationChecks: false };
  // A reload also puts into effect whatever was changed earlier and not reloaded.
  const hasBacklog = (await readReloadState(array)) !== "done";
  const changesRevocation = hasBacklog || stepsOf(certificateRevocation, steps).length > 0;
  return {
    reloads,
    mayLoseTrust: hasBacklog || stepsOf(trustedCertificates, steps).some(({ have }) => have),
    startsRevocationChecks:
      changesRevocation && Boolean((await settingsAfter(certificateRevocation, array, access)).enabled),
  };
}
