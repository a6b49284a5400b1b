import { lockoutPath } from "../api/lockout-risk.js";
import { settings } from "./settings.js";

export const lockout = settings({
  name: "lockout",
  writeOrder: 1200,
  path: lockoutPath,
  fields: {
    mode: { wire: "lockoutMode" },
    maxAttempts: {
      wire: "maximumLoginAttempts",
      strictness: (attempts) => -(attempts || Infinity),
      effect: (attempts) =>
        attempts === 1 && "one mistyped password will lock out, and passwords can no longer be checked",
    },
    minutes: {
      wire: "lockoutTime",
      strictness: (minutes) => minutes,
      // The API names no unit. A factory setting of ten minutes that reads as 600 would give it away.
      effect: (minutes, from) =>
        from >= 300 &&
        minutes < 60 &&
        `if ${from} means ${from / 60} minutes, this array counts seconds: then declare ${minutes * 60}`,
    },
  },
});
