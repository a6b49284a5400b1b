// The people and groups of the built-in directory, and how their DNs compare.
export interface SimPerson {
  /** The sAMAccountName, uid and cn. */
  name: string;
  /** Default: the name followed by `-password`. */
  password?: string;
  /** Group names, not DNs. */
  groups: readonly string[];
}

export interface Entry {
  dn: string;
  attributes: Record<string, string[]>;
  password?: string;
}

export const searchBase = "DC=corp,DC=example,DC=com";
export const bindUser = `CN=array-bind,OU=Service,${searchBase}`;

export const defaultPeople: readonly SimPerson[] = [
  { name: "jo", groups: ["Security Admins", "Storage Admins (EU)"] },
  { name: "sam", groups: ["Storage Admins (EU)"] },
  { name: "kim", groups: ["ops-day"] },
  { name: "lee", groups: ["Contractors"] },
];

export function defaultPassword(name: string): string {
  return `${name}-password`;
}

function dnOf(name: string, unit: string): string {
  return `CN=${name.replace(/[\\,+"<>;]|^[ #]| $/g, "\\$&")},OU=${unit},${searchBase}`;
}

export function buildEntries(people: readonly SimPerson[], emptyGroups: readonly string[]): Entry[] {
  const groups = new Set([...people.flatMap((person) => person.groups), ...emptyGroups]);
  const entries: Entry[] = [
    { dn: searchBase, attributes: { objectClass: ["top", "domain"], dc: ["corp"] } },
    ...["People", "Groups", "Service"].map((unit) => ({
      dn: `OU=${unit},${searchBase}`,
      attributes: { objectClass: ["top", "organizationalUnit"], ou: [unit] },
    })),
    { dn: bindUser, attributes: { objectClass: ["top", "account"], cn: ["array-bind"] } },
    ...people.map(personEntry),
    ...[...groups].map((group) => groupEntry(group, people)),
  ];
  return entries.map((entry) => ({ ...entry, attributes: { ...entry.attributes, distinguishedName: [entry.dn] } }));
}

function personEntry({ name, password, groups }: SimPerson): Entry {
  const memberOf = groups.map((group) => dnOf(group, "Groups"));
  return {
    dn: dnOf(name, "People"),
    password: password ?? defaultPassword(name),
    attributes: { objectClass: ["top", "person", "user"], cn: [name], uid: [name], sAMAccountName: [name], memberOf },
  };
}

function groupEntry(group: string, people: readonly SimPerson[]): Entry {
  const member = people.filter(({ groups }) => groups.includes(group)).map(({ name }) => dnOf(name, "People"));
  return { dn: dnOf(group, "Groups"), attributes: { objectClass: ["top", "group"], cn: [group], member } };
}

/** A DN's parts, in a form that compares without case, optional spaces or the choice of escape. */
export function partsOf(dn: string): string[] {
  const parts = dn.match(/(?:\\.|[^,\\])+/g) ?? [];
  return parts.map((part) =>
    part
      .trim()
      .replace(/ ?= */, "=")
      .replace(
        /\\([0-7][0-9a-f])|\\(.)/gi,
        (_, hex?: string, character?: string) => character ?? String.fromCharCode(parseInt(hex ?? "", 16)),
      )
      .toLowerCase(),
  );
}

/** Equal for all spellings of one DN. */
export function comparableDn(dn: string): string {
  return partsOf(dn).join("\n");
}

export function isSameDn(left: string, right: string): boolean {
  return comparableDn(left) === comparableDn(right);
}
