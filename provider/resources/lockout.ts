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
      // Fewer attempts are stricter, and 0 counts as no limit.
      strictness: (attempts) => (attempts === 0 ? -Infinity : -attempts),
      effect: (attempts) =>
        attempts === 1 && "one mistyped password will lock out, and passwords can no longer be checked",
    },
    minutes: {
      wire: "lockoutTime",
      strictness: (minutes) => minutes,
      // The API names no unit, and we assume minutes. A large value such as 600 suggests that this array counts seconds.
      effect: (minutes, from) =>
        from >= 300 &&
        minutes < 60 &&
        `if ${from} means ${from / 60} minutes, this array counts seconds: then declare ${minutes * 60}`,
    },
  },
});
