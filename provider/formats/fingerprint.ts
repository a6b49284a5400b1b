/** A fingerprint in the form in which we compare and report it: lower case, without colons or spaces. */
export function fingerprintDigits(fingerprint: string): string {
  return fingerprint.replace(/[\s:]/g, "").toLowerCase();
}
