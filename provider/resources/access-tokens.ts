import { settings } from "./settings.js";

export const tokenSettingsPath = "access-token/settings";

export const secondsPerDay = 86_400;

export const accessTokens = settings({
  name: "accessTokens",
  path: tokenSettingsPath,
  last: true,
  fields: {
    maxDays: {
      wire: "maxDuration",
      unit: secondsPerDay,
      strictness: (days) => -days,
      effect: (days) => days === 0 && "stops every access token until tokens are turned on again",
    },
  },
});
