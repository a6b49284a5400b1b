// Reads the certificates that an array holds of others, for `doctor` and `review`, which ask when each of them expires.
import type { ArrayClient } from "../api/client.js";
import { listedDate, listedFingerprint, readTrustStore } from "../api/trust-store.js";
import type { Certificate } from "../formats/certificate.js";
import { readSaml } from "./saml/configuration.js";
import { readIfPossible } from "./saml/identity-provider.js";

interface InstalledCertificate {
  alias: string;
  /** As the array prints it. */
  subject: string;
  issuer: string;
  /** Early firmware lists none. */
  sha256?: string;
  /** An invalid date if the array gives none that can be read. */
  expires: Date;
}

interface SigningCertificates {
  samlEnabled: boolean;
  identityProviders: { entityId: string; certificates: Certificate[]; hasUnreadable: boolean }[];
}

/** The trust store without its pre-installed certificates, which nobody can remove. */
export async function readInstalledCertificates(array: ArrayClient): Promise<InstalledCertificate[]> {
  return (await readTrustStore(array))
    .filter((entry) => entry.find("alias") && entry.find("isUserInstalled")?.boolean() !== false)
    .map((entry) => ({
      alias: entry.get("alias").text(),
      subject: entry.find("subjectDN")?.text() ?? "",
      issuer: entry.find("issuerDN")?.text() ?? "",
      sha256: listedFingerprint(entry, "sha256"),
      expires: listedDate(entry, "expire"),
    }));
}

export async function readSigningCertificates(array: ArrayClient): Promise<SigningCertificates> {
  const { enabled, identityProviders } = await readSaml(array);
  return {
    samlEnabled: enabled,
    identityProviders: identityProviders.map((provider) => {
      const byText = provider.signingCertificates.map(readIfPossible);
      const hasUnreadable = byText.some((certificates) => certificates.length === 0);
      return { entityId: provider.entityId, certificates: byText.flat(), hasUnreadable };
    }),
  };
}
