// What an entry says about its account, in Active Directory, OpenLDAP and 389 Directory Server.
import { valuesOf, type Entry } from "./search.js";

/** The attributes that a search has to ask for. Servers ignore those that they do not know. */
export const accountAttributes = [
  "objectClass",
  "instanceType",
  "userAccountControl",
  "msDS-User-Account-Control-Computed",
  "accountExpires",
  "pwdLastSet",
  "userWorkstations",
  "memberOf",
  "primaryGroupID",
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
/** These are bits of Active Directory's userAccountControl, and of its computed counterpart. */
const accountDisabled = 0x2;
const lockedOut = 0x10;
const trustAccount = 0x800;
const passwordNeverExpires = 0x1_0000;
const smartCardRequired = 0x4_0000;
const passwordExpired = 0x80_0000;
/** OpenLDAP's mark of a lock by an administrator. Any other time is a lock-out that will pass. */
const lockedForGood = "000001010000Z";
const windowsEpoch = Date.UTC(1601, 0, 1);

/** A search filter cannot do this. OpenLDAP knows no class `computer`, and so finds nobody who is "not a computer". */
export function isPerson(entry: Entry): boolean {
  const classes = valuesOf(entry, "objectClass").map((name) => name.toLowerCase());
  // Some sites make a Unix account its own private group.
  if (classes.includes("posixaccount") && !classes.includes("computer")) return true;
  if (classes.some((name) => notPeople.has(name))) return false;
  const isActiveDirectory = entry.values.has("instancetype");
  if (isActiveDirectory && !classes.some((name) => name.startsWith("user"))) return false;
  return (Number(firstValue(entry, "useraccountcontrol")) & trustAccount) === 0;
}

export function isDisabled(entry: Entry): boolean {
  // Active Directory counts tenths of a microsecond since 1601, and 0 means that the account never expires.
  const expires = Number(firstValue(entry, "accountexpires"));
  return (
    (Number(firstValue(entry, "useraccountcontrol")) & accountDisabled) !== 0 ||
    (expires > 0 && windowsEpoch + expires / 10_000 < Date.now()) ||
    firstValue(entry, "pwdaccountlockedtime") === lockedForGood ||
    ["nsaccountlock", "msds-useraccountdisabled"].some((name) => firstValue(entry, name).toLowerCase() === "true")
  );
}

/** Why the directory refuses the password of an enabled account, or may. An array checks a login with such a bind. */
export interface BindObstacle {
  certain: boolean;
  reason: string;
}

/** `isProtected` is whether the account is in Active Directory's group Protected Users, at any depth. */
export function findBindObstacle(entry: Entry, { isProtected = false } = {}): BindObstacle | undefined {
  const control = Number(firstValue(entry, "useraccountcontrol"));
  const computed = Number(firstValue(entry, "msds-user-account-control-computed"));
  const mayExpire = (control & (passwordNeverExpires | smartCardRequired)) === 0;
  const surely = (reason: string): BindObstacle => ({ certain: true, reason });
  const maybe = (reason: string): BindObstacle => ({ certain: false, reason });

  if (isDisabled(entry)) return undefined;
  if (isProtected) return surely("members of Protected Users cannot bind with a password");
  if (mayExpire && firstValue(entry, "pwdlastset") === "0") return surely("the password must be changed first");
  if (control & smartCardRequired) return maybe("the account requires a smart card, and may have no usable password");
  if (computed & passwordExpired) return surely("the password has expired");
  if (computed & lockedOut || entry.values.has("pwdaccountlockedtime")) {
    return maybe("the account was locked after failed logins, which may pass");
  }
  if (entry.values.has("userworkstations")) return maybe("the account may log on only to certain computers");
  return undefined;
}

function firstValue(entry: Entry, attribute: string): string {
  return entry.values.get(attribute)?.[0] ?? "";
}
