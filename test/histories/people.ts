/* Everyone who exists in a history's directory and identity provider. The groups have awkward names on purpose. */

export const searchBase = "DC=corp,DC=example,DC=com";
export const bindUser = `CN=array-bind,OU=Service,${searchBase}`;
export const firstBindPassword = "sim-bind-password";

export const localUsers = ["admin", "storage", "security", "support", "monitor"];

/** jo is the one who runs the tool as a directory user, and who makes its tokens under SAML. */
export const directoryPeople = [
  { name: "jo", groups: ["Security Admins", "Storage Admins (EU)"] },
  { name: "sam", groups: ["Storage Admins (EU)", "ops-day"] },
  { name: "lee", groups: ["Contractors"] },
  { name: "uma", groups: ["Ärzte"] },
  { name: "vic", groups: ["R&D, Lab+1"] },
];

export const otherEntityId = "urn:other";

/** The people of an identity provider. The other one knows the same names, but only as guests. */
export function samlPeopleOf(entityId?) {
  const people = [
    { name: "jo", attributes: { memberOf: ["array-security", "array-storage"] } },
    { name: "sam", attributes: { memberOf: ["array-storage", "ops-day"] } },
    { name: "uma", attributes: { memberOf: ["Ärzte (EU)"] } },
  ];
  return entityId === otherEntityId
    ? people.map(({ name }) => ({ name, attributes: { memberOf: ["guests"] } }))
    : people;
}

/** A group's DN, spelt as the directory gives it to an array. */
export function groupDn(name) {
  return `CN=${name.replace(/[,+]/g, "\\$&")},OU=Groups,${searchBase}`;
}

export const managingRoles = ["security.admin", "storage.monitor"];

/** Whether these roles let someone manage an array's access, in the web UI too. */
export function canManage(roles = []) {
  return managingRoles.every((role) => roles.includes(role));
}

/** What is left when a variable was not expanded, or a file was not decrypted or trimmed. Nobody means these. */
export const unmeantPasswords = [
  "${SECURITY_PASSWORD}",
  "$SECURITY_PASSWORD",
  "%SECURITY_PASSWORD%",
  "${{ secrets.ARRAY_PASSWORD }}",
  "{{ vault_array_password }}",
  "ENC[AES256_GCM,data:c2VjcmV0,iv:aXY=,tag:dGFn,type:str]",
  "a long password and a line break\n",
  "",
];

/** Passwords that only look odd. */
export const meantPasswords = [
  "one long password",
  "another & long £ one ",
  "pa$$word with 100% {braces}",
  'colon:quote" and back\\slash',
];
