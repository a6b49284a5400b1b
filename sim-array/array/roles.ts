import type { SimAssumptions } from "./assumptions.js";

export type Role = "root.admin" | "storage.admin" | "security.admin" | "support.admin" | "storage.monitor";

export const everyRole: readonly Role[] = [
  "root.admin",
  "storage.admin",
  "security.admin",
  "support.admin",
  "storage.monitor",
];
export const securityAdmins: readonly Role[] = ["root.admin", "security.admin"];
export const adminOnly: readonly Role[] = ["root.admin"];

export const localUserNames = ["admin", "storage", "security", "support", "monitor"] as const;
export type LocalUserName = (typeof localUserNames)[number];

export const localUserRoles: Record<LocalUserName, readonly Role[]> = {
  admin: everyRole,
  storage: ["storage.admin", "support.admin", "storage.monitor"],
  security: ["security.admin", "storage.monitor"],
  support: ["support.admin", "storage.monitor"],
  monitor: ["storage.monitor"],
};

export function isLocalUser(name: string): name is LocalUserName {
  return Object.hasOwn(localUserRoles, name);
}

/** The roles among `names`, once each. A mapping's `none` is not a role. */
export function rolesAmong(names: readonly string[]): Role[] {
  return everyRole.filter((role) => names.includes(role));
}

/** Whether these roles are enough to log in. */
export function mayLogIn({ apiNeedsMonitor }: SimAssumptions, roles: readonly Role[]): boolean {
  return apiNeedsMonitor ? roles.includes("storage.monitor") : roles.length > 0;
}

export interface Identity {
  user: string;
  roles: readonly Role[];
  authType: "localAccount" | "ldap" | "saml" | "jwt";
}
