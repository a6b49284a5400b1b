import { createRandom } from "../generate/random.js";

/** A history of one array's own certificates. It is plain data, and depends only on its seed. */
export interface CertificateHistory {
  assumptions: object;
  /** Whether the document trusts the controllers by their CAs, or by their fingerprints. */
  trusts: "ca" | "pins";
  steps: Step[];
}

/** What others do, and then one `apply` with the checks around it. */
interface Step {
  outside: { does: "request" | "upload" | "replace"; controller: "a" | "b" }[];
  /** What the document now declares for a controller. One that is not named keeps its entry. */
  renew: { a?: Renewal; b?: Renewal };
  /** The document also changes the trust store, which reloads both controllers. */
  changesTrust: boolean;
  /** What the simulator injects during `apply`. */
  fault?: object;
  /** This controller takes the new certificate, and goes on serving the old one. */
  stuck?: "a" | "b";
}

const soundRenewals = ["own key", "encrypted key", "array's key"] as const;
const mistakes = ["wrong key", "expired", "untrusted CA", "spoilt request"] as const;
type Renewal = (typeof soundRenewals)[number] | (typeof mistakes)[number];

const otherSides = {
  serverListShows: "served",
  reloadServesRequestLeaf: false,
  servedChainFrom: "leafFile",
  uploadRefusesWrongKey: false,
  uploadRefusesExpiredLeaf: true,
  uploadRefusesMissingIssuer: true,
  uploadTakesPkcs8Keys: false,
  reloadEndsLogins: false,
  reloadDropsConnections: true,
  restartStatus: 404,
  auditOrder: "newestFirst",
};

export function isMistake(renewal) {
  return mistakes.includes(renewal);
}

/** The worst case, which chance may not bring about: a reload is wanted while a request is out that no list shows. */
const reloadDuringRequest: CertificateHistory = {
  assumptions: { serverListShows: "served" },
  trusts: "ca",
  steps: [
    { outside: [{ does: "request", controller: "b" }], renew: { a: "own key" }, changesTrust: true },
    { outside: [], renew: { b: "array's key" }, changesTrust: false },
  ],
};

export function generateHistory(seed: number): CertificateHistory {
  if (seed === 0) return reloadDuringRequest;
  const ofArray = createRandom(`${seed} certificates array`);
  const random = createRandom(`${seed} certificates`);
  return {
    assumptions: ofArray.someFields(otherSides, 0.4),
    trusts: ofArray.pick("ca", "pins"),
    steps: Array.from({ length: 4 }, () => randomStep(random)),
  };
}

function randomStep(random): Step {
  const controller = () => random.pick("a", "b");
  const renewal = () => random.pick(...(random.chance(0.2) ? mistakes : soundRenewals));
  const edit = { does: random.pick("request", "request", "upload", "replace"), controller: controller() };
  const step: Step = {
    outside: random.some([edit]),
    renew: random.someFields({ a: renewal(), b: renewal() }),
    changesTrust: random.chance(0.5),
  };
  if (random.chance(0.4)) step.fault = randomFault(random);
  else if (random.chance(0.1)) step.stuck = controller();
  return step;
}

function randomFault(random) {
  const fault = random.pick("refuse", "lostReply", "lostReply", 500, 429, 422);
  const path = random.pick("/certificates/server", "/certificates/reload", "/certificates/");
  return { fault, method: "POST", path, skip: random.below(2) };
}
