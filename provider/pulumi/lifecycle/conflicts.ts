// One resource may remove what another declares, as an ArrayAccess with a complete list does beside a DirectoryServer.
// Whichever wrote last would win, and no preview could show that, so such a program is refused.
import type { Desired } from "../../../schema/desired.js";
import { oneLine } from "../../report/escape.js";
import { resourceTypes } from "../model/resource-types.js";
import { idOf, isSameId } from "../model/sections.js";
import type { DeclaredResource } from "./declared-resource.js";
import { isWithin } from "./ignored-places.js";

const lists = ["directoryServers", "syslogTargets", "trustedCertificates"] as const;

type List = (typeof lists)[number];

/** An error for each entry that this resource and one of the others disagree about. */
export function conflictErrors(own: DeclaredResource, others: DeclaredResource[]): string[] {
  const errors = others.flatMap((other) => [...removalErrors(own, other), ...removalErrors(other, own)]);
  return [...new Set(errors)];
}

function removalErrors(remover: DeclaredResource, owner: DeclaredResource): string[] {
  return lists.flatMap((list) =>
    idsIn(owner.access, list)
      .filter((id) => removes(remover, list, id))
      .map((id) =>
        oneLine(
          `"${nameOf(owner)}" declares ${id} in ${list}, and "${nameOf(remover)}" would remove it from the same array. ${adviceOn(list)}`,
        ),
      ),
  );
}

function idsIn({ directoryServers = {}, syslogTargets = [], trustedCertificates = {} }: Desired, list: List): string[] {
  if (list === "directoryServers") return Object.keys(directoryServers);
  if (list === "syslogTargets") return syslogTargets.map((target) => idOf(resourceTypes.SyslogTarget, { ...target }));
  return Object.entries(trustedCertificates).flatMap(([alias, { absent }]) => (absent ? [] : alias));
}

function removes({ access, hasCompleteLists, ignoredPlaces = [] }: DeclaredResource, list: List, id: string): boolean {
  const isAmong = (ids: string[]): boolean => ids.some((other) => isSameId(other, id));
  if (isAmong(idsIn(access, list)) || isWithin([list, id], ignoredPlaces)) return false;
  if (list !== "trustedCertificates") return Boolean(hasCompleteLists && access[list]);
  const { trustedCertificates = {}, trustStore: { exclusive, keep = [] } = {} } = access;
  // An alias that is declared, but not among the resource's certificates, is declared as absent.
  return isAmong(Object.keys(trustedCertificates)) || Boolean(hasCompleteLists && exclusive && !isAmong(keep));
}

function adviceOn(list: List): string {
  if (list === "trustedCertificates") return "Declare it only once, and name it in an exclusive trust store's `keep`.";
  return `Declare all of ${list} in the one resource, or leave that section out of it.`;
}

/** A URN ends with the name that the program gave the resource. */
function nameOf({ urn = "" }: DeclaredResource): string {
  return urn.split("::").slice(3).join("::");
}
