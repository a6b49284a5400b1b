import { localUsersInfoPath, system } from "../api/client.js";
import { settings } from "./settings.js";

export const passwordPolicy = settings({
  name: "passwordPolicy",
  path: localUsersInfoPath,
  writePath: `${system}/local-users/password-length`,
  needsAdmin: true,
  fields: { minimumLength: { wire: "minimumPasswordLength", strictness: (length) => length } },
});
