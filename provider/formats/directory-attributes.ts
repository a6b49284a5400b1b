// What is known of a directory's attributes from their names alone.

const attributeName = /^(?:[a-z][\w-]*|\d+(?:\.\d+){2,})$/i;

/** Those of Active Directory, OpenLDAP, 389 Directory Server, OpenDJ, eDirectory and IBM's directory. */
const dnAttributes = new Set(
  [
    "memberOf",
    "msds-memberOfTransitive",
    "msds-tokenGroupNames",
    "isMemberOf",
    "groupMembership",
    "ibm-allGroups",
    "nsRole",
    "nsRoleDN",
    "distinguishedName",
    "entryDN",
    "manager",
  ].map((name) => name.toLowerCase()),
);

export function isAttributeName(text: string): boolean {
  return attributeName.test(text);
}

export function holdsDns(attribute: string): boolean {
  return dnAttributes.has(attribute.toLowerCase());
}

/** Whether its values have the form `jo@example.com`. */
export function holdsAddresses(attribute: string): boolean {
  return /^(mail|userPrincipalName|eduPersonPrincipalName|krbPrincipalName)$/i.test(attribute);
}

/** The attribute that a `usernameAttribute` names. The web UI stores `uid`, and SMcli's manual writes `uid={uid}`. */
export function usernameAttributeOf(setting: string): string {
  return /^\s*\(?([^\s=()]+)\s*=\s*\{uid\}\)?\s*$/i.exec(setting)?.[1] ?? setting;
}
