// The CAs that an array trusts, for the sections `trustedCertificates` and `trustStore`. An alias holds one certificate,
// so a declared PEM with several (a bundle) is stored as ALIAS, ALIAS.part2 and so on.
import type { Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { exportBytes, upload } from "../api/files.js";
import type { Json } from "../api/json.js";
import { reloadCertificates, restartsWebServers } from "../api/reload.js";
import {
  certificateUrl,
  listedDate,
  listedFingerprint,
  readTrustStore,
  storeUrl,
  findTrustStoreApi,
  trustStoreApis,
} from "../api/trust-store.js";
import { outlineOfListed, outlineOfPem } from "../formats/certificate-outline.js";
import { readCertificates, type Certificate } from "../formats/certificate.js";
import { InputError } from "../formats/input-error.js";
import { withLooserSide, byCaselessName, idBelow, type Kind } from "./kind.js";

interface DeclaredCertificate extends Certificate {
  alias: string;
}

interface LiveCertificate {
  alias: string;
  subject: string;
  /** SHA-256, or else SHA-1. Where the firmware lists neither, this is an outline: the subject, issuer and dates. */
  fingerprint: string;
  /** The issuer and dates in words for people. It is set only where `fingerprint` is an outline. */
  issuerAndValidity?: string;
  preinstalled: boolean;
}

const keyNotCompared =
  "This firmware lists no fingerprints, so the certificate was compared only by its subject, issuer and dates. One with another key could pass.";

export const trustedCertificates: Kind<DeclaredCertificate, LiveCertificate> = {
  name: "trustedCertificates",
  // It comes before the directory servers and syslog targets, whose certificates these vouch for.
  writeOrder: 400,
  settle: reloadCertificates,

  // Keys are in lower case, as a Java key store keeps its aliases.
  declared({ trustedCertificates: declared = {}, trustStore: { exclusive, keep = [] } = {} }) {
    const named = new Set(Object.keys(declared).map((alias) => alias.toLowerCase()));
    const kept = new Set(keep.map((alias) => alias.toLowerCase()));
    if (named.size === 0 && !exclusive) return undefined;
    const entries = Object.entries(declared).flatMap(([name, { pem }]) =>
      (pem === undefined ? [] : readCertificates(pem)).map((certificate, index) => {
        // An alias holds one certificate.
        const alias = index === 0 ? name : `${name}.part${index + 1}`;
        return [alias.toLowerCase(), { ...certificate, alias }] as const;
      }),
    );
    const isRemovable = (key: string, have: LiveCertificate): boolean =>
      !have.preinstalled && !kept.has(key) && !kept.has(bundleOf(key));
    return {
      entries: new Map(entries),
      absent: (key, have) => named.has(bundleOf(key)) || Boolean(exclusive && isRemovable(key, have)),
    };
  },

  async read(array, { wanted, unchecked }) {
    const stored = (await readTrustStore(array)).filter((entry) => entry.find("alias")).map(certificateFromWire);
    for (const have of stored.filter(({ issuerAndValidity }) => issuerAndValidity !== undefined)) {
      const declared = wanted.get(have.alias.toLowerCase());
      if (declared && [...wanted.values()].some((want) => isSameCertificate(want, have)))
        unchecked?.("certificate-key", `trustedCertificates.${declared.alias}`, keyNotCompared);
    }
    return byCaselessName(stored, ({ alias }) => alias);
  },

  // The array trusts a set, so it does not matter which of a bundle's aliases holds which certificate.
  matchUp(wanted, live) {
    const unplaced = new Set(wanted.values());
    const takeFromBundle = (
      key: string,
      fits: (want: DeclaredCertificate) => boolean,
    ): DeclaredCertificate | undefined => {
      const taken = [...unplaced].find((want) => bundleOf(want.alias.toLowerCase()) === bundleOf(key) && fits(want));
      if (taken) unplaced.delete(taken);
      return taken;
    };
    // Certificates that the array already holds keep their places. The others then fill the aliases that are left.
    const takeHeld = (key: string): DeclaredCertificate | undefined =>
      takeFromBundle(key, (want) => isSameCertificate(want, live.get(key)));
    const alreadyHeld = new Map([...wanted.keys()].map((key) => [key, takeHeld(key)]));
    const placed = new Map<string, DeclaredCertificate>();
    for (const [key, declared] of wanted) {
      const certificate = alreadyHeld.get(key) ?? takeFromBundle(key, () => true) ?? declared;
      placed.set(key, { ...certificate, alias: declared.alias });
    }
    return placed;
  },

  compare(want, have) {
    if (want && isSameCertificate(want, have)) return { differences: [] };
    const differences: Difference[] = [
      { field: "subject", from: have?.subject ?? null, to: want?.subject ?? null },
      { field: "sha256", from: have?.issuerAndValidity ?? have?.fingerprint ?? null, to: want?.sha256 ?? null },
    ];
    return {
      differences: withLooserSide(differences, want, have),
      effects: [
        ...(have
          ? ["LDAPS, TLS syslog and the external key server stop for servers that only the old certificate vouches for"]
          : []),
        restartsWebServers,
      ],
      refusal: have?.preinstalled
        ? "This certificate is pre-installed and cannot be changed. Choose another alias."
        : undefined,
    };
  },

  async write(array, { alias, pem }, have) {
    const url = storeUrl(await findTrustStoreApi(array), { alias: have?.alias ?? alias });
    await array.post(url, { body: upload("file", "certificate.pem", pem) });
  },

  remove: async (array, { alias }) => array.delete(certificateUrl(await findTrustStoreApi(array), alias)),
  removedOnDestroy: ({ preinstalled }) => !preinstalled,
  label: ({ alias }) => alias,

  attribute({ path, query }, want, have) {
    const store = trustStoreApis.find((api) => path.startsWith(api.path))?.path;
    if (store === undefined) return undefined;
    const named = path === store ? query.get("alias") : idBelow(store, path);
    if (named === null) return have && "kind";
    return named?.toLowerCase() === (want ?? have)?.alias.toLowerCase() ? "entry" : undefined;
  },

  async export(entries, array) {
    const bundles = new Map<string, string>();
    const partNumber = ({ alias }: LiveCertificate): number => Number(/\.part(\d+)$/.exec(alias)?.[1] ?? 1);
    const installed = [...entries.values()].filter(({ preinstalled }) => !preinstalled);
    for (const { alias } of installed.sort((a, b) => partNumber(a) - partNumber(b) || a.alias.localeCompare(b.alias))) {
      const pem = await downloadCertificate(array, alias);
      const name = alias.replace(/\.part\d+$/, "");
      bundles.set(name, `${bundles.get(name) ?? ""}${pem.trimEnd()}\n`);
    }
    if (bundles.size === 0) return {};
    return { trustedCertificates: Object.fromEntries([...bundles].map(([alias, pem]) => [alias, { pem }])) };
  },
};

/** The key of a bundle's first certificate, from that of any of them, or of a twin whose alias differs only in case. */
export function bundleOf(key: string): string {
  // byCaselessName gives such a twin a key like "root/Root".
  const alias = key.replace(/^(.+)\/\1$/is, "$1");
  return alias.replace(/\.part\d+$/, "");
}

function isSameCertificate(want: DeclaredCertificate, have: LiveCertificate | undefined): boolean {
  if (!have) return false;
  if (have.issuerAndValidity !== undefined) return outlineOfPem(want.pem) === have.fingerprint;
  return [want.sha256, want.sha1].includes(have.fingerprint);
}

/** Gives PEM, whether the array sends that or DER. */
export async function downloadCertificate(array: ArrayClient, alias: string): Promise<string> {
  const api = await findTrustStoreApi(array);
  if (!api.canExport) {
    const advice = "Declare each from your own copy, under the alias that it has on the array";
    throw new ArrayError(
      "unsupported",
      `This firmware cannot export trusted certificates, such as ${alias}. ${advice}.`,
    );
  }
  const file = await exportBytes(array, `${certificateUrl(api, alias)}/export`, {});
  try {
    return readCertificates(file)[0]?.pem ?? "";
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const advice = "Declare it from your own copy";
    throw new ArrayError("unsupported", `This firmware exports ${alias} in a form that cannot be read. ${advice}.`);
  }
}

function certificateFromWire(entry: Json): LiveCertificate {
  const fingerprint = listedFingerprint(entry, "sha256") ?? listedFingerprint(entry, "sha1");
  return {
    alias: entry.get("alias").text(),
    subject: entry.find("subjectDN")?.text() ?? "",
    ...(fingerprint === undefined ? outlineOf(entry) : { fingerprint }),
    preinstalled: entry.find("isUserInstalled")?.boolean() === false,
  };
}

function outlineOf(entry: Json): Pick<LiveCertificate, "fingerprint" | "issuerAndValidity"> {
  const text = (field: string): string => entry.find(field)?.text() ?? "";
  const listed = {
    subject: text("subjectDN"),
    issuer: text("issuerDN"),
    validFrom: listedDate(entry, "start"),
    validTo: listedDate(entry, "expire"),
  };
  return {
    fingerprint: outlineOfListed(listed),
    issuerAndValidity: `not listed (issued by ${listed.issuer}, valid from ${text("start")} to ${text("expire")})`,
  };
}
