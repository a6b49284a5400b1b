import { system } from "../api/client.js";
import { settings } from "./settings.js";

export const sessions = settings({
  name: "sessions",
  path: `${system}/settings/sessions`,
  fields: { idleMinutes: { wire: "sessionInactivePeriod", unit: 60, strictness: (minutes) => -(minutes || Infinity) } },
});
