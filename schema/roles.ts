/** The roles that a mapping can give, by API name, with the names that the web UI shows. Most powerful first. */
export const roleTitles = {
  "security.admin": "Security admin",
  "storage.admin": "Storage admin",
  "support.admin": "Support admin",
  "storage.monitor": "Monitor",
  none: "None",
} as const;

export type Role = keyof typeof roleTitles;

export const roles = Object.keys(roleTitles) as Role[];

/** The array's local users and their fixed roles. */
export const localUserRoles = {
  admin: ["security.admin", "storage.admin", "support.admin", "storage.monitor"],
  storage: ["storage.admin", "support.admin", "storage.monitor"],
  security: ["security.admin", "storage.monitor"],
  support: ["support.admin", "storage.monitor"],
  monitor: ["storage.monitor"],
} as const satisfies Record<string, readonly Role[]>;
