// What an entry says about its account or its group, in Active Directory, OpenLDAP and 389 Directory Server.
import type { Connection } from "./connection.js";
import { searchAll, type Entry } from "./search.js";

/** The attributes that a search has to ask for. Servers ignore those that they do not know. */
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
/** These two are bits of Active Directory's userAccountControl. */
const accountDisabled = 0x2;
const trustAccount = 0x800;
/** OpenLDAP's mark of a lock by an administrator. Any other time is a lock-out that will pass. */
const lockedForGood = "000001010000Z";
const windowsEpoch = Date.UTC(1601, 0, 1);

/** A search filter cannot do this. OpenLDAP knows no class `computer`, and so finds nobody who is "not a computer". */
export function isPerson(entry: Entry): boolean {
  const classes = classesOf(entry);
  // Some sites make a Unix account its own private group.
  if (classes.includes("posixaccount") && !classes.includes("computer")) return true;
  if (classes.some((name) => notPeople.has(name))) return false;
  const isActiveDirectory = entry.values.has("instancetype");
  if (isActiveDirectory && !classes.some((name) => name.startsWith("user"))) return false;
  return (Number(firstValue(entry, "useraccountcontrol")) & trustAccount) === 0;
}

function isGroup(entry: Entry): boolean {
  const classes = classesOf(entry);
  return groupClasses.some((name) => classes.includes(name.toLowerCase()));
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

function classesOf(entry: Entry): string[] {
  return (entry.values.get("objectclass") ?? []).map((name) => name.toLowerCase());
}

function firstValue(entry: Entry, attribute: string): string {
  return entry.values.get(attribute)?.[0] ?? "";
}

/** An array sees only the groups that a person is in directly, so a group that holds only groups gives nobody a role. */
export interface GroupOfGroups {
  /** As the directory writes it. */
  dn: string;
  /** The DNs of groups in it. */
  members: string[];
}

const memberAttributes = ["member", "uniquemember"];
/** Each member costs a request. The caller knows already that none of the people whom the array finds is among them. */
const maxMembersRead = 20;

/** Those of the entries that have a group among their members, and no person. They may lie outside the search base. */
export async function findGroupsOfGroups(connection: Connection, dns: string[]): Promise<GroupOfGroups[]> {
  const found: GroupOfGroups[] = [];
  for (const dn of dns) {
    const group = await readEntry(connection, dn, memberAttributes);
    if (!group) continue;
    const members: Entry[] = [];
    for (const member of memberAttributes.flatMap((name) => group.values.get(name) ?? []).slice(0, maxMembersRead)) {
      const entry = await readEntry(connection, member, accountAttributes);
      if (entry) members.push(entry);
    }
    if (members.some(isPerson) || !members.some(isGroup)) continue;
    found.push({ dn: group.dn, members: members.filter(isGroup).map((member) => member.dn) });
  }
  return found;
}

async function readEntry(connection: Connection, dn: string, attributes: string[]): Promise<Entry | undefined> {
  const entries: Entry[] = [];
  const anyOf = [{ attribute: "objectClass" }];
  await searchAll(connection, { base: dn, scope: "base", anyOf, attributes, baseMayBeMissing: true }, (entry) =>
    entries.push(entry),
  );
  return entries[0];
}
