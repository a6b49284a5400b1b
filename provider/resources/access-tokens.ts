import { secondsPerDay, tokenSettingsPath } from "../api/tokens.js";
import { settings } from "./settings.js";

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
