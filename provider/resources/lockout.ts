import { lockoutPath } from "../api/lockout-risk.js";
import { settings } from "./settings.js";

export const lockout = settings({
  name: "lockout",
  path: lockoutPath,
  fields: {
    mode: { wire: "lockoutMode" },
    maxAttempts: {
      wire: "maximumLoginAttempts",
      strictness: (attempts) => -(attempts || Infinity),
      effect: (attempts) =>
        attempts === 1 && "one mistyped password will lock out, and passwords can no longer be checked",
    },
    minutes: { wire: "lockoutTime", strictness: (minutes) => minutes },
  },
});
