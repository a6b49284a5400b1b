import { localUsersInfoPath, system } from "../api/paths.js";
import { settings } from "./settings.js";

export const passwordPolicy = settings({
  name: "passwordPolicy",
  // It comes before the passwords, which the array holds to this rule.
  writeOrder: 100,
  path: localUsersInfoPath,
  writePath: `${system}/local-users/password-length`,
  needsAdmin: true,
  fields: { minimumLength: { wire: "minimumPasswordLength", strictness: (length) => length } },
});
