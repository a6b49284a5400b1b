import type { KeyObject } from "node:crypto";

/** On Node 20, `equals` leaves an error behind in OpenSSL if the types differ, and the next key that is read fails with it. */
export function isSameKey(one: KeyObject | undefined, other: KeyObject): boolean {
  return one !== undefined && one.asymmetricKeyType === other.asymmetricKeyType && one.equals(other);
}
