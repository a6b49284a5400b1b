// Matches the entries `a` and `b` with the addresses. Only a controller's own word counts, never the order of the addresses.
import type { ArrayClient } from "../../api/client.js";
import type { Controller } from "../../api/controller.js";
import { hasCode } from "../../api/errors.js";
import type { Position, Sighting } from "../../api/served-certificates.js";
import type { Chain } from "../../formats/server-certificate.js";

/** Where one controller was found, and what it serves. */
export interface Placement {
  controller?: Controller;
  served?: Chain;
  /** Set if the controller may be at an address that does not answer. */
  notCompared?: string;
  /** Why its certificate cannot be changed, whichever the new one is. */
  obstacle?: string;
}

export function place(position: Position, sightings: Sighting[]): Placement {
  const serving = sightings.filter((each) => each.state === "serving");
  const [found, twin] = serving.filter((each) => each.position === position);
  const [untrusted, down] = [
    sightings.find((each) => each.state === "untrusted"),
    sightings.find((each) => each.state === "down"),
  ];
  const obstacle = obstacleAmong(sightings);
  if (found) {
    // Two addresses that serve different certificates under one name leave it open which of them is the controller's.
    const isAmbiguous = twin !== undefined && twin.chain[0].fingerprint256 !== found.chain[0].fingerprint256;
    return { controller: found.controller, served: isAmbiguous ? undefined : found.chain, obstacle };
  }
  if (down) {
    const cause = `${down.controller.url} is not answering (${down.cause})`;
    return { notCompared: `The certificate of controller ${position} was not compared: ${cause}.` };
  }
  // The other address has told its position, so this one should be the controller that is left.
  if (untrusted && serving.some((each) => each.position)) return { served: untrusted.chain, obstacle };
  const advice = `Add its address to \`controllers\`, or take \`${position}\` out of serverCertificates.`;
  return { obstacle: obstacle ?? `None of the addresses leads to controller ${position}. ${advice}` };
}

/** A controller is changed only while the other one can still be used to manage the array. */
function obstacleAmong(sightings: Sighting[]): string | undefined {
  for (const sighting of sightings) {
    const { url } = sighting.controller;
    if (sighting.state === "down")
      return `${url} is not answering (${sighting.cause}), so no certificate is changed on the controller that is left. Apply again when it is back. To apply the rest now, leave serverCertificates out.`;
    if (sighting.state === "untrusted")
      return `${url} serves a certificate that \`tls\` does not trust, with the fingerprint ${sighting.chain[0].fingerprint256}. Check it, and have \`tls\` trust it until it is replaced.`;
    if (!sighting.position)
      return `${url} does not tell whether it is controller a or b. Install its certificate in System Manager, and leave serverCertificates out.`;
  }
  const [first, second] = sightings.filter((each) => each.state === "serving");
  if (!first || first.position !== second?.position) return undefined;
  return `Both addresses lead to controller ${first.position}. Give one address of each controller in \`controllers\`.`;
}

/** Says so if a controller has no address because the array does not have it. */
export async function explainIfSimplex(array: ArrayClient, position: Position): Promise<string | undefined> {
  try {
    const [entry] = (await array.get("storage-systems")).list();
    if (!entry?.find("simplexModeEnabled")?.boolean()) return undefined;
  } catch (error) {
    if (hasCode(error, "unsupported", "forbidden", "refused", "bad-reply")) return undefined;
    throw error;
  }
  return `This array is simplex: it has no controller ${position}. Take \`${position}\` out of serverCertificates.`;
}

/** What each address serves now, for someone who has to decide what to do after a failure. */
export function describeSightings(sightings: Sighting[], isDeclared: (chain: Chain) => boolean): string {
  const sentences = sightings.map((sighting) => {
    const { url } = sighting.controller;
    if (sighting.state === "down") return `${url} is not answering (${sighting.cause}).`;
    const who = sighting.state === "serving" && sighting.position ? `Controller ${sighting.position} (${url})` : url;
    const what = isDeclared(sighting.chain) ? "the new certificate" : sighting.chain[0].fingerprint256;
    return `${who} serves ${what}${sighting.state === "untrusted" ? ", which `tls` does not trust" : ""}.`;
  });
  return sentences.join(" ");
}
