import { system } from "../api/paths.js";
import { settings } from "./settings.js";

export const basicAuthentication = settings({
  name: "basicAuthentication",
  writeOrder: 1500,
  path: `${system}/settings/authentication`,
  fields: {
    enabled: {
      wire: "disableBasicAuthentication",
      inverted: true,
      strictness: (enabled) => Number(!enabled),
      effect: (enabled) => !enabled && "scripts and modules that use HTTP Basic stop working",
    },
  },
});
