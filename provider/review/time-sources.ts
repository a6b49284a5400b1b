// Reads where each controller gets its time from.
import { system, type ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import type { Json } from "../api/json.js";

const path = `${system}/configuration/ethernet-interfaces`;

export interface TimeSource {
  /** Such as "controller A". */
  controller: string;
  /** Empty if NTP is off or has no server. Undefined if the controller does not tell. */
  servers?: string[];
}

/** NTP is a controller's setting, which the array repeats for each of its management ports. */
export async function readTimeSources(array: ArrayClient): Promise<TimeSource[]> {
  const ports = await array.get(path).catch((error: unknown) => {
    // The usual advice names the Security admin role, which is of no use here.
    if (!hasCode(error, "forbidden")) throw error;
    throw new ArrayError("forbidden", `This identity may not GET ${path} (403). It needs the Monitor role.`);
  });
  const byController = new Map<string, TimeSource>();
  for (const port of ports.list()) {
    const reference = port.get("controllerRef").text();
    if (byController.get(reference)?.servers?.length) continue;
    const slot = port.find("controllerSlot")?.number();
    const controller = `controller ${slot === 1 ? "A" : slot === 2 ? "B" : reference}`;
    byController.set(reference, { controller, servers: ntpServersOf(port.find("ntpProperties")) });
  }
  return [...byController.values()].sort((a, b) => a.controller.localeCompare(b.controller));
}

function ntpServersOf(ntp: Json | undefined): string[] | undefined {
  const acquisition = ntp?.find("acquisitionProperties");
  switch (acquisition?.find("ntpAcquisitionType")?.text()) {
    case "disabled":
      return [];
    case "stat":
      return (acquisition.find("ntpServers")?.list() ?? []).flatMap(
        (server) => server.find("domainName")?.text() || ipAddressOf(server.find("ipvxAddress")),
      );
    case "dhcp":
      return (ntp?.find("dhcpAcquiredNtpServers")?.list() ?? []).flatMap(ipAddressOf);
    default:
      return undefined;
  }
}

/** An address of zeros only fills an unused place. */
function ipAddressOf(address: Json | undefined): string[] {
  const texts = ["ipv4Address", "ipv6Address"].map((field) => address?.find(field)?.text() ?? "");
  return texts.filter((text) => !/^[0.:]*$/.test(text)).slice(0, 1);
}
