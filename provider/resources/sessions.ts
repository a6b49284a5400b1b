import { system } from "../api/paths.js";
import { settings } from "./settings.js";

export const sessions = settings({
  name: "sessions",
  writeOrder: 1300,
  path: `${system}/settings/sessions`,
  fields: {
    idleMinutes: {
      wire: "sessionInactivePeriod",
      unit: 60,
      // A shorter time is stricter, and 0 means that a login never ends.
      strictness: (minutes) => (minutes === 0 ? -Infinity : -minutes),
    },
  },
});
