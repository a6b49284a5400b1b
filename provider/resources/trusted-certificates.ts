import type { Difference } from "../../schema/report.js";
import { exportFile, upload } from "../api/files.js";
import type { Json } from "../api/json.js";
import { certificatesPath, reloadCertificates, reloadIsPending } from "../api/reload.js";
import { readCertificates, type Certificate } from "../identity/certificate.js";
import { asWayIn } from "./difference.js";
import { idBelow, only, single, type Kind } from "./kind.js";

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

const restarts = "restarts both controllers' web servers, which may end all logins";

const pathOf = (alias: string): string => `${certificatesPath}/${encodeURIComponent(alias)}`;

export const trustedCertificates: Kind<Trusted, Stored> = {
  name: "trustedCertificates",
  settle: reloadCertificates,

  // Keys are in lower case, as a Java key store keeps its aliases.
  declared({ trustedCertificates: declared = {} }) {
    const named = new Set(Object.keys(declared).map((alias) => alias.toLowerCase()));
    if (named.size === 0) return undefined;
    const entries = Object.entries(declared).flatMap(([name, { pem }]) =>
      (pem === undefined ? [] : readCertificates(pem)).map((certificate, index) => {
        // An alias holds one certificate.
        const alias = index === 0 ? name : `${name}.part${index + 1}`;
        return [alias.toLowerCase(), { ...certificate, alias }] as const;
      }),
    );
    return { entries: new Map(entries), absent: (key) => named.has(key.replace(/\.part\d+$/, "")) };
  },

  async read(array) {
    const stored = (await array.get(certificatesPath))
      .list()
      .filter((entry) => entry.find("alias"))
      .map(storedOf);
    return new Map(stored.map((entry) => [entry.alias.toLowerCase(), entry]));
  },

  compare(want, have) {
    if (want && have && [want.sha256, want.sha1].includes(have.fingerprint)) return { differences: [] };
    const differences: Difference[] = [
      { field: "subject", from: have?.subject ?? null, to: want?.subject ?? null },
      { field: "sha256", from: have?.fingerprint ?? null, to: want?.sha256 ?? null },
    ];
    return {
      differences: asWayIn(differences, want, have),
      effects: [
        ...(have ? ["LDAPS and TLS syslog stop for servers that only the old certificate vouches for"] : []),
        restarts,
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

/** A run that ends between a certificate change and the reload leaves a store that looks right and is not in effect. */
export const certificateReload: Kind<true, { pending: boolean }> = {
  name: "trustedCertificates.reload",
  declared: (access) => single(access.trustedCertificates || access.certificateRevocation ? true : undefined),
  read: async (array, { findUnfinished = false }) =>
    new Map([[only, { pending: findUnfinished && (await reloadIsPending(array)) }]]),
  compare: (_want, have) => ({
    differences: have?.pending ? [{ field: "reload", from: "left out by an interrupted run", to: "done" }] : [],
    effects: [restarts],
  }),
  write: reloadCertificates,
  attribute: () => undefined,
  export: () => ({}),
};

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
