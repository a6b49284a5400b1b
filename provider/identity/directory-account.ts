/** What an entry's attributes say about its account, in Active Directory, OpenLDAP and 389 Directory Server. */
import type { Entry } from "./directory-search.js";

/** Servers ignore those that they do not know. */
export const ACCOUNT_ATTRIBUTES = [
  "objectClass",
  "instanceType",
  "userAccountControl",
  "accountExpires",
  "msDS-UserAccountDisabled",
  "pwdAccountLockedTime",
  "nsAccountLock",
];

export const GROUP_CLASSES = [
  "group",
  "groupOfNames",
  "groupOfUniqueNames",
  "groupOfMembers",
  "groupOfURLs",
  "posixGroup",
];

const NOT_PEOPLE = new Set([...GROUP_CLASSES, "computer", "device", "ipHost"].map((name) => name.toLowerCase()));
const ACCOUNT_DISABLED = 0x2;
const TRUST_ACCOUNT = 0x800;
/** OpenLDAP's mark of a lock by an administrator. Any other time is a lock-out that will pass. */
const LOCKED_FOR_GOOD = "000001010000Z";
const WINDOWS_EPOCH = Date.UTC(1601, 0, 1);

/** Decided here and not in the filter: to OpenLDAP, "not a computer" is true of nobody, as it knows no such class. */
export function isPerson(entry: Entry): boolean {
  const classes = (entry.values.get("objectclass") ?? []).map((name) => name.toLowerCase());
  // Some sites make a Unix account its own private group.
  if (classes.includes("posixaccount") && !classes.includes("computer")) return true;
  if (classes.some((name) => NOT_PEOPLE.has(name))) return false;
  const isActiveDirectory = entry.values.has("instancetype");
  if (isActiveDirectory && !classes.some((name) => name.startsWith("user"))) return false;
  return (Number(first(entry, "useraccountcontrol")) & TRUST_ACCOUNT) === 0;
}

export function isDisabled(entry: Entry): boolean {
  // In tenths of a microsecond, where 0 means never.
  const expires = Number(first(entry, "accountexpires"));
  return (
    (Number(first(entry, "useraccountcontrol")) & ACCOUNT_DISABLED) !== 0 ||
    (expires > 0 && WINDOWS_EPOCH + expires / 10_000 < Date.now()) ||
    first(entry, "pwdaccountlockedtime") === LOCKED_FOR_GOOD ||
    ["nsaccountlock", "msds-useraccountdisabled"].some((name) => first(entry, name).toLowerCase() === "true")
  );
}

function first(entry: Entry, attribute: string): string {
  return entry.values.get(attribute)?.[0] ?? "";
}
