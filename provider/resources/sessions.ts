import { system } from "../api/client.js";
import { settings } from "./settings.js";

export const sessions = settings({
  name: "sessions",
  writeOrder: 1300,
  path: `${system}/settings/sessions`,
  fields: { idleMinutes: { wire: "sessionInactivePeriod", unit: 60, strictness: (minutes) => -(minutes || Infinity) } },
});
