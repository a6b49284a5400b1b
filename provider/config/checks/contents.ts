// The rules' checks of what a reference holds. That can be megabytes, and every array of a fleet can have the same, so
// each result is remembered.
import { memoise } from "../../formats/cache.js";
import { readCertificates } from "../../formats/certificate.js";
import { problemOfKey, unpackPfx } from "../../formats/private-key.js";
import { findLeaf } from "../../formats/server-certificate.js";

export const problemsOfBanner = memoise((text): string[] => [
  ...(text.trim() === "" ? ["A banner cannot be empty. To have none, write `absent: true`."] : []),
  ...(Buffer.byteLength(text) > 5 * 1024 ? ["A banner holds 5 KB at most. Shorten it."] : []),
]);

/** One text may hold a token for each controller. */
export const inspectTokens = memoise((text) => ({
  count: text.trim().split(/\s+/).length,
  isWellFormed: /^[\x21-\x7e\r\n]+$/.test(text.trim()),
}));

export const unpackPfxOnce = memoise((pfx) => memoise((passphrase) => unpackPfx(pfx, passphrase)));

type KeyProblem = ReturnType<typeof problemOfKey>;

const keyChecks = memoise((certificate) =>
  memoise((key) => {
    const check = (passphrase?: string): KeyProblem =>
      problemOfKey(findLeaf(readCertificates(certificate)), key, passphrase);
    return { withPassphrase: memoise(check), without: memoise(() => check()) };
  }),
);

export function problemOfKeyPair(certificate: string, key: string, passphrase: string | undefined): KeyProblem {
  const { withPassphrase, without } = keyChecks(certificate)(key);
  return passphrase === undefined ? without("") : withPassphrase(passphrase);
}
