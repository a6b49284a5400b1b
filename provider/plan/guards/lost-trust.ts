// Finds the LDAPS servers and TLS syslog targets that the array would no longer verify after a plan. Each is shown the
// CAs that will remain, in a handshake from this machine.
import type { ArrayClient } from "../../api/client.js";
import { undefinedOnError } from "../../api/errors.js";
import { readBacklog } from "../../api/reload.js";
import { tryHandshake } from "../../directory/socket.js";
import { createTrustResolver } from "../../directory/trust.js";
import { getOrCreate } from "../../formats/cache.js";
import { holdsCredentials } from "../../formats/secrets.js";
import { certificateRevocation, reachesResponder } from "../../resources/certificate-revocation.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { settingsAfter } from "../../resources/settings.js";
import { stepsOf, readEntriesAfter, type Step } from "../../resources/step.js";
import { describeTarget, syslogTargets } from "../../resources/syslog-targets.js";
import { downloadCertificate, trustedCertificates } from "../../resources/trusted-certificates.js";
import { readTlsChange } from "../reloads.js";
import type { Proposal } from "../steps.js";

/** A certificate in the trust store, or on its way there. */
interface Stored {
  alias: string;
  fingerprint: string;
  preinstalled: boolean;
}

/** The certificates of a trust store that this machine has a copy of. */
interface Anchors {
  pems: string[];
  /** Whether every user-installed certificate is among them. */
  areComplete: boolean;
}

interface TrustChange {
  /** With the plan's additions, since a server that the plan adds needs those. */
  before: Stored[];
  after: Stored[];
  /** An earlier change has not been reloaded, so the array may now trust more than its store shows. */
  hasBacklog: boolean;
  findAnchors(store: Stored[], options: { download: boolean }): Promise<Anchors>;
}

const resolveTrust = createTrustResolver();

/** One sentence for each server or target that works now and would not afterwards. */
export async function findLostTrust(proposal: Proposal): Promise<string[]> {
  const { array, access, steps } = proposal;
  const { mayLoseTrust, startsRevocationChecks } = await readTlsChange(array, access, steps);
  if (!mayLoseTrust && !startsRevocationChecks) return [];
  const peers = (await listTlsPeers(array, steps)).filter((peer) => !failsAlready(peer, proposal));
  if (peers.length === 0) return [];

  const change = mayLoseTrust ? await readTrustChange(proposal) : undefined;
  const reasons = await Promise.all(
    peers.map(async (peer) => {
      const cause =
        (change && (await whyUnverified(peer, change))) ??
        (startsRevocationChecks ? await whyRevocationFails(peer, proposal) : undefined);
      return cause === undefined ? [] : `The array would be cut off from ${peer.label}: ${cause}`;
    }),
  );
  return reasons.flat();
}

function failsAlready({ key, url }: TlsPeer, { directoryServers: tested }: Proposal): boolean {
  const server = tested?.get(key);
  return server?.url === url && server.test === "connect";
}

/** Undefined if the plan takes no trust away. */
async function readTrustChange(proposal: Proposal): Promise<TrustChange | undefined> {
  const { array, access, steps, declaredByOthers = [] } = proposal;
  const hasBacklog = ["pending", "doubtful"].includes((await readBacklog(array)).state);
  const changes = stepsOf(trustedCertificates, steps);
  if (!hasBacklog && !changes.some(({ have }) => have)) return undefined;

  const live = await trustedCertificates.read(array, { wanted: new Map() });
  const added = changes.flatMap(({ want }) =>
    want ? { alias: want.alias, fingerprint: want.sha256, preinstalled: false } : [],
  );
  const kept = [...live].flatMap(([key, stored]) => (changes.some((step) => step.key === key) ? [] : stored));
  const declared = [...declaredByOthers, access].flatMap((each) =>
    Object.values(each.trustedCertificates ?? {}).flatMap(({ pem }) => pem ?? []),
  );
  const findAnchors = createAnchorFinder(array, declared);
  return { before: [...live.values(), ...added], after: [...kept, ...added], hasBacklog, findAnchors };
}

/** A copy comes from the document, from this machine's CAs or, with `download`, from the array. */
function createAnchorFinder(array: ArrayClient, declared: string[]): TrustChange["findAnchors"] {
  const downloads = new Map<string, Promise<string | undefined>>();
  const fetch = (alias: string): Promise<string | undefined> =>
    getOrCreate(downloads, alias, () => undefinedOnError(downloadCertificate(array, alias), "unsupported", "refused"));
  const findCopies = async (store: Stored[]): Promise<string[]> => {
    const arrayTrusts = store.map(({ fingerprint }) => fingerprint);
    return (await resolveTrust({ trustedCertificates: declared, arrayTrusts })).anchors;
  };
  return async (store, { download }) => {
    const anchors = { pems: await findCopies(store), areComplete: true };
    for (const stored of store) {
      if (stored.preinstalled || (await findCopies([stored])).length > 0) continue;
      const pem = download ? await fetch(stored.alias) : undefined;
      if (pem) anchors.pems.push(pem);
      else anchors.areComplete = false;
    }
    return anchors;
  };
}

async function whyUnverified(peer: TlsPeer, change: TrustChange): Promise<string | undefined> {
  let after = await change.findAnchors(change.after, { download: false });
  let handshake = await tryHandshake(peer, after.pems);
  if (handshake?.isVerified === false && !after.areComplete) {
    after = await change.findAnchors(change.after, { download: true });
    handshake = await tryHandshake(peer, after.pems);
  }
  if (!handshake) {
    if (change.after.some(({ preinstalled }) => !preinstalled)) return undefined;
    return "no user-installed CA would remain, and this machine cannot reach it to see whether it needs one. Keep its CA in trustedCertificates.";
  }
  if (handshake.isVerified) return undefined;

  const before = await change.findAnchors(change.before, { download: true });
  const mayRestOnUnseenCa = after.areComplete && (change.hasBacklog || !before.areComplete);
  if (!mayRestOnUnseenCa && !(await tryHandshake(peer, before.pems))?.isVerified) return undefined;
  return "none of the CAs that would remain vouches for its certificate. Keep its CA in trustedCertificates.";
}

async function whyRevocationFails(peer: TlsPeer, { array, access, steps }: Proposal): Promise<string | undefined> {
  const written = stepsOf(certificateRevocation, steps).length > 0 ? access : {};
  const { ocspResponder } = await settingsAfter(certificateRevocation, array, written);
  const responder = ocspResponder || (await tryHandshake(peer, []))?.ocspResponder;
  // The array is asked through a query string, which its audit log may keep.
  if (!responder || holdsCredentials(responder) || (await reachesResponder(array, responder))) return undefined;
  return `revocation would be checked, and the array cannot reach the OCSP responder ${responder}. Correct certificateRevocation, or open the way to the responder.`;
}

interface TlsPeer {
  /** Its key among the entries of its kind. */
  key: string;
  /** Its name in a sentence. */
  label: string;
  url: string;
}

/** The LDAPS servers and TLS syslog targets that the array has after these steps, whether declared or not. */
async function listTlsPeers(array: ArrayClient, steps: Step[]): Promise<TlsPeer[]> {
  const [servers, targets] = await Promise.all([
    readEntriesAfter(directoryServers, array, steps),
    readEntriesAfter(syslogTargets, array, steps),
  ]);
  const peers = [
    ...[...servers].map(([key, { id, url }]) => ({ key, url, label: `directory server ${id} (${url})` })),
    ...[...targets].map(([key, target]) => {
      const url = describeTarget(target);
      return { key, url, label: `syslog target ${url}` };
    }),
  ];
  return peers.filter(({ url }) => /^\s*(ldaps|tls):/i.test(url));
}
