// An array sees only the groups that a person is in directly, so a group that holds only groups gives nobody a role.
import { accountAttributes, isGroup, isPerson } from "./account.js";
import type { Connection } from "./connection.js";
import { type Entry, searchAll } from "./search.js";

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
