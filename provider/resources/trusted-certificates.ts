import type { Difference } from "../../schema/report.js";
import { exportFile, upload } from "../api/files.js";
import type { Json } from "../api/json.js";
import { certificatesPath, reloadCertificates, restartsWebServers } from "../api/reload.js";
import { readCertificates, type Certificate } from "../identity/certificate.js";
import { asWayIn } from "./difference.js";
import { byCaselessName, idBelow, type Kind } from "./kind.js";

interface Trusted extends Certificate {
  alias: string;
}

interface Stored {
  alias: string;
  subject: string;
  /** SHA-256, or SHA-1 on firmware that gives no other. */
  fingerprint: string;
  preinstalled: boolean;
}

const pathOf = (alias: string): string => `${certificatesPath}/${encodeURIComponent(alias)}`;

export const trustedCertificates: Kind<Trusted, Stored> = {
  name: "trustedCertificates",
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
    const isStranger = (key: string, have: Stored): boolean =>
      !have.preinstalled && !kept.has(key) && !kept.has(bundleOf(key));
    return {
      entries: new Map(entries),
      absent: (key, have) => named.has(bundleOf(key)) || Boolean(exclusive && isStranger(key, have)),
    };
  },

  async read(array) {
    const stored = (await array.get(certificatesPath))
      .list()
      .filter((entry) => entry.find("alias"))
      .map(storedOf);
    return byCaselessName(stored, ({ alias }) => alias);
  },

  // The array trusts a set, so it does not matter which of a bundle's aliases holds which certificate.
  matchUp(wanted, live) {
    const unplaced = new Set(wanted.values());
    const take = (key: string, fits: (want: Trusted) => boolean): Trusted | undefined => {
      const taken = [...unplaced].find((want) => bundleOf(want.alias.toLowerCase()) === bundleOf(key) && fits(want));
      if (taken) unplaced.delete(taken);
      return taken;
    };
    const held = new Map([...wanted.keys()].map((key) => [key, take(key, (want) => isSame(want, live.get(key)))]));
    return new Map(
      [...wanted].map(([key, own]) => [key, { ...(held.get(key) ?? take(key, () => true) ?? own), alias: own.alias }]),
    );
  },

  compare(want, have) {
    if (want && isSame(want, have)) return { differences: [] };
    const differences: Difference[] = [
      { field: "subject", from: have?.subject ?? null, to: want?.subject ?? null },
      { field: "sha256", from: have?.fingerprint ?? null, to: want?.sha256 ?? null },
    ];
    return {
      differences: asWayIn(differences, want, have),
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
    const query = `alias=${encodeURIComponent(have?.alias ?? alias)}`;
    await array.post(`${certificatesPath}?${query}`, { body: upload("file", "certificate.pem", pem) });
  },

  remove: (array, { alias }) => array.delete(pathOf(alias)),
  removedOnDestroy: ({ preinstalled }) => !preinstalled,
  label: ({ alias }) => alias,

  attribute({ path, query }, want, have) {
    const named = path === certificatesPath ? query.get("alias") : idBelow(certificatesPath, path);
    if (named === null) return have && "kind";
    return named?.toLowerCase() === (want ?? have)?.alias.toLowerCase() ? "entry" : undefined;
  },

  async export(entries, array) {
    const bundles = new Map<string, string>();
    const part = ({ alias }: Stored): number => Number(/\.part(\d+)$/.exec(alias)?.[1] ?? 1);
    const installed = [...entries.values()].filter(({ preinstalled }) => !preinstalled);
    for (const { alias } of installed.sort((a, b) => part(a) - part(b) || a.alias.localeCompare(b.alias))) {
      const file = await exportFile(array, `${pathOf(alias)}/export`, {});
      const name = alias.replace(/\.part\d+$/, "");
      bundles.set(name, `${bundles.get(name) ?? ""}${readCertificates(file)[0]?.pem.trimEnd()}\n`);
    }
    if (bundles.size === 0) return {};
    return { trustedCertificates: Object.fromEntries([...bundles].map(([alias, pem]) => [alias, { pem }])) };
  },
};

/** The key of a bundle's first certificate, from that of any of them, or of a twin whose alias differs only in case. */
export function bundleOf(key: string): string {
  return key.replace(/^(.+)\/\1$/is, "$1").replace(/\.part\d+$/, "");
}

function isSame(want: Trusted, have: Stored | undefined): boolean {
  return have !== undefined && [want.sha256, want.sha1].includes(have.fingerprint);
}

function storedOf(entry: Json): Stored {
  const digits = (field: string, length: number): string | undefined =>
    entry
      .find(field)
      ?.text()
      .replace(/[^0-9a-f]/gi, "")
      .toLowerCase()
      .padStart(length, "0");
  return {
    alias: entry.get("alias").text(),
    subject: entry.find("subjectDN")?.text() ?? "",
    fingerprint: digits("sha256Fingerprint", 64) ?? digits("shaFingerprint", 40) ?? "",
    preinstalled: entry.find("isUserInstalled")?.boolean() === false,
  };
}
