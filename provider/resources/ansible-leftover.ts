/** NetApp's Ansible module adds a directory server of this name while it works, and leaves it if it is interrupted. */
const temporaryName = "ANSIBLE_TMP_DOMAIN";

export function isAnsibleLeftover({ id, domains }: { id: string; domains: string[] }): boolean {
  return [id, ...domains].some((name) => name.toUpperCase().includes(temporaryName));
}
