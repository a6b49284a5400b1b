import type { ArrayClient } from "../api/client.js";
import { aboutPath } from "../api/identify.js";
import { Json } from "../api/json.js";
import type { ControllerVisit } from "./visit.js";

/** `array` is a client that is logged in. If there is none, only the version of the web services can be known. */
export async function checkFirmware(visit: ControllerVisit, array?: ArrayClient): Promise<void> {
  const about = visit.exchanges.findLast(({ path, status }) => path === aboutPath && status < 300);
  const webServices = await visit.tryReading(() =>
    Promise.resolve(about && Json.parse(about.text, `GET ${aboutPath}`).find("version")?.text()),
  );
  const firmware = await visit.tryReading(async () =>
    (await array?.get("storage-systems"))?.list()[0]?.get("fwVersion").text(),
  );
  Object.assign(visit.diagnosis, { firmware, webServices });

  const beside = webServices === undefined ? "" : ` Web services ${webServices}.`;
  if (firmware !== undefined) return visit.note("firmware", "ok", `${firmware}.${beside}`);
  visit.note("firmware", "unknown", `${array ? "It could not be read." : "It is told only after a login."}${beside}`);
}
