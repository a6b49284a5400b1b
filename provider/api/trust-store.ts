// Where an array keeps its trusted certificates. Early firmware has other paths, and tells less of each certificate.
import type { ArrayClient } from "./client.js";
import { hasCode } from "./errors.js";
import type { Json } from "./json.js";

export interface TrustStoreApi {
  path: string;
  /** What every call to `path`, or below it, needs in its query. */
  query: Record<string, string>;
  reloadPath: string;
  /** Whether a stored certificate can be downloaded. */
  canExport: boolean;
}

const currentApi: TrustStoreApi = {
  path: "certificates/remote-server",
  query: {},
  reloadPath: "certificates/reload",
  canExport: true,
};

/** Without `useTruststore`, these paths would work on the web server's own key store. */
const earlyApi: TrustStoreApi = {
  path: "sslconfig/ca",
  query: { useTruststore: "true" },
  reloadPath: "sslconfig/reload",
  canExport: false,
};

/** An audit log may hold calls to either, whichever the array has now. */
export const trustStoreApis: readonly TrustStoreApi[] = [currentApi, earlyApi];

/** Kept for the whole run, so that a later 404 cannot turn it to the other paths half-way. */
const apiByArray = new WeakMap<ArrayClient, TrustStoreApi>();

export async function findTrustStoreApi(array: ArrayClient): Promise<TrustStoreApi> {
  const api = apiByArray.get(array) ?? (await probeApi(array));
  apiByArray.set(array, api);
  return api;
}

/** The array's own description of each certificate. */
export async function readTrustStore(array: ArrayClient): Promise<Json[]> {
  return (await array.get(storeUrl(await findTrustStoreApi(array)))).list();
}

/** An entry's fingerprint, in lower case and without colons. Early firmware lists none. */
export function listedFingerprint(entry: Json, hash: "sha256" | "sha1"): string | undefined {
  const [field, length] = hash === "sha256" ? ["sha256Fingerprint", 64] : ["shaFingerprint", 40];
  return entry
    .find(field)
    ?.text()
    .replace(/[^0-9a-f]/gi, "")
    .toLowerCase()
    .padStart(length, "0");
}

/** Java writes a date as text, or as a count of milliseconds. The result is an invalid date if it is neither. */
export function listedDate(entry: Json, field: "start" | "expire"): Date {
  const text = entry.find(field)?.text() ?? "";
  return new Date(/^\d+$/.test(text) ? Number(text) : text);
}

/** The path and query of the list. An upload names its alias here. */
export function storeUrl({ path, query }: TrustStoreApi, more: Record<string, string> = {}): string {
  return withQuery(path, { ...query, ...more });
}

export function certificateUrl({ path, query }: TrustStoreApi, alias: string): string {
  return withQuery(`${path}/${encodeURIComponent(alias)}`, query);
}

function withQuery(path: string, query: Record<string, string>): string {
  const parameters = Object.entries(query).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
  return parameters.length === 0 ? path : `${path}?${parameters.join("&")}`;
}

async function probeApi(array: ArrayClient): Promise<TrustStoreApi> {
  try {
    await array.get(storeUrl(currentApi));
    return currentApi;
  } catch (missing) {
    if (!hasCode(missing, "unsupported")) throw missing;
    // If the array has neither, the error should name the path that its documentation would.
    await array.get(storeUrl(earlyApi)).catch((error: unknown) => {
      throw hasCode(error, "unsupported") ? missing : error;
    });
    return earlyApi;
  }
}
