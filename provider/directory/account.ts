/** What an entry's attributes say about its account, in Active Directory, OpenLDAP and 389 Directory Server. */
import type { Entry } from "./search.js";

/** Servers ignore those that they do not know. */
export const accountAttributes = [
  "objectClass",
  "instanceType",
  "userAccountControl",
  "accountExpires",
  "msDS-UserAccountDisabled",
  "pwdAccountLockedTime",
  "nsAccountLock",
];

export const groupClasses = [
  "group",
  "groupOfNames",
  "groupOfUniqueNames",
  "groupOfMembers",
  "groupOfURLs",
  "posixGroup",
];

const notPeople = new Set([...groupClasses, "computer", "device", "ipHost"].map((name) => name.toLowerCase()));
const accountDisabled = 0x2;
const trustAccount = 0x800;
/** OpenLDAP's mark of a lock by an administrator. Any other time is a lock-out that will pass. */
const lockedForGood = "000001010000Z";
const windowsEpoch = Date.UTC(1601, 0, 1);

/** Decided here and not in the filter: to OpenLDAP, "not a computer" is true of nobody, as it knows no such class. */
export function isPerson(entry: Entry): boolean {
  const classes = (entry.values.get("objectclass") ?? []).map((name) => name.toLowerCase());
  // Some sites make a Unix account its own private group.
  if (classes.includes("posixaccount") && !classes.includes("computer")) return true;
  if (classes.some((name) => notPeople.has(name))) return false;
  const isActiveDirectory = entry.values.has("instancetype");
  if (isActiveDirectory && !classes.some((name) => name.startsWith("user"))) return false;
  return (Number(first(entry, "useraccountcontrol")) & trustAccount) === 0;
}

export function isGroup(entry: Entry): boolean {
  const classes = (entry.values.get("objectclass") ?? []).map((name) => name.toLowerCase());
  return groupClasses.some((name) => classes.includes(name.toLowerCase()));
}

export function isDisabled(entry: Entry): boolean {
  // In tenths of a microsecond, where 0 means never.
  const expires = Number(first(entry, "accountexpires"));
  return (
    (Number(first(entry, "useraccountcontrol")) & accountDisabled) !== 0 ||
    (expires > 0 && windowsEpoch + expires / 10_000 < Date.now()) ||
    first(entry, "pwdaccountlockedtime") === lockedForGood ||
    ["nsaccountlock", "msds-useraccountdisabled"].some((name) => first(entry, name).toLowerCase() === "true")
  );
}

function first(entry: Entry, attribute: string): string {
  return entry.values.get(attribute)?.[0] ?? "";
}
