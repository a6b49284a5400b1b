/** A URL without the user and password that may stand before its host. It need not be a valid URL. */
export function hideUrlCredentials(url: string): string {
  // A password may hold any character, so everything up to the last @ is taken for a part of it.
  return url.replace(/^([a-z][a-z\d+.-]*:\/\/)?.*@/is, "$1***@");
}

/** Whether an address, as written, has a user or a password in it. */
export function holdsCredentials(address: string): boolean {
  return address.includes("@");
}
