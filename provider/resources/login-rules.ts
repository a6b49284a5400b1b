// The sections of single settings that say how people may log in.
import { lockoutPath } from "../api/lockout-risk.js";
import { localUsersInfoPath, system } from "../api/paths.js";
import { secondsPerDay, tokenSettingsPath } from "../api/tokens.js";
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

export const accessTokens = settings({
  name: "accessTokens",
  // It comes before SAML is enabled, after which only a token lets this tool in.
  writeOrder: 9000,
  path: tokenSettingsPath,
  last: true,
  fields: {
    maxDays: {
      wire: "maxDuration",
      unit: secondsPerDay,
      strictness: (days) => -days,
      effect(days, from) {
        if (days === 0) return "stops every access token until tokens are turned on again";
        return (
          from === 0 &&
          "revives tokens made before tokens were turned off, unless they have expired; `token revoke` ends them"
        );
      },
    },
  },
});
