import { secondsPerDay, tokenSettingsPath } from "../api/tokens.js";
import { settings } from "./settings.js";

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
