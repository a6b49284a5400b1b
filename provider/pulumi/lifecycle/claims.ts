// A claim is what one resource tells the others of its run. Other processes get it through a file, and so get only what they need.
import type { Desired, DesiredArray, EmptyValue, SectionName } from "../../../schema/desired.js";
import { isWithin, listAbandonedEntries, type EntryId, type Place } from "../../engine/plan-effects.js";
import { withoutSecrets } from "../../engine/references.js";
import { startsWith } from "../../formats/properties.js";
import { oneLine } from "../../report/escape.js";
import { digestOf } from "../home/folder.js";
import type { Claim, ListClaim } from "../home/run-files.js";
import type { Inputs } from "../model/inputs.js";
import { resourceTypes } from "../model/resource-types.js";
import { idOf } from "../model/sections.js";
import { toPlaces, type InputsWithIgnored } from "./ignore-changes.js";

const lists = ["directoryServers", "syslogTargets", "trustedCertificates"] as const;

type List = (typeof lists)[number];

/** The sections whose values bear on the plan of another resource. */
const sharedSections: SectionName[] = ["passwordPolicy", "accessTokens", "legacyInterface", "trustedCertificates"];

export async function toClaim(array: DesiredArray, { inputs, ignored }: InputsWithIgnored): Promise<Claim> {
  const { urn, document, name } = inputs.header;
  const access = withoutSecrets(array.access);
  const places = toPlaces(inputs, ignored);
  return {
    urn,
    document,
    name,
    controllers: array.connection.controllers.map(digestOf),
    access,
    entries: (await listAbandonedEntries({ previouslyManaged: access })).map(digestOfEntry),
    lists: lists.map((list) => toListClaim(access, list, inputs.type.section === undefined, places)),
    emptyValues: array.emptyValues,
  };
}

/** The claim as it may be written to a file. Of a section that has a Pulumi secret anywhere in it, only digests are left. */
export function forOtherProcesses(claim: Claim, inputs: Inputs): Claim {
  const isPublic = (section: string): boolean => !hasSecretIn(inputs, section);
  const shared = sharedSections.filter(isPublic).map((section) => [section, claim.access[section]] as const);
  const withoutIds = (each: ListClaim): ListClaim => ({
    ...each,
    declares: each.declares.map(({ digest }) => ({ digest })),
  });
  return {
    ...claim,
    access: Object.fromEntries(shared),
    lists: claim.lists?.map((each) => (isPublic(each.list) ? each : withoutIds(each))),
    emptyValues: claim.emptyValues?.map((empty) => (isPublic(empty.path[0] ?? "") ? empty : forWholeSection(empty))),
  };
}

export function digestOfEntry({ kind, key }: EntryId): string {
  return digestOf(JSON.stringify([kind, key]));
}

/** One error for each entry that `owner` declares and `remover` would remove. */
export function removalErrors(remover: Claim, owner: Claim): string[] {
  return (owner.lists ?? []).flatMap(({ list, declares }) => {
    const { removes = [], removesAllBut } = remover.lists?.find((each) => each.list === list) ?? {};
    return declares
      .filter(({ digest }) => removes.includes(digest) || removesAllBut?.includes(digest) === false)
      .map(({ id = "an entry" }) =>
        oneLine(
          `"${nameInProgram(owner)}" declares ${id} in ${list}, and "${nameInProgram(remover)}" would remove it from the same array. ${adviceOn(list)}`,
        ),
      );
  });
}

function toListClaim(access: Desired, list: List, hasCompleteLists: boolean, ignored: Place[]): ListClaim {
  const digestOfId = (id: string): string => digestOf(id.toLowerCase());
  const { trustedCertificates = {}, trustStore: { exclusive, keep = [] } = {} } = access;
  const isTrustStore = list === "trustedCertificates";
  const ids = idsIn(access, list);
  const absent = isTrustStore ? Object.keys(trustedCertificates).filter((alias) => !ids.includes(alias)) : [];
  const ignoredIds = ignored.flatMap(([section, ...rest]) => (section === list && rest.length === 1 ? rest : []));
  const isComplete = hasCompleteLists && (isTrustStore ? exclusive : access[list]) && !isWithin([list], ignored);
  return {
    list,
    declares: ids.map((id) => ({ id, digest: digestOfId(id) })),
    removes: absent.filter((alias) => !isWithin([list, alias], ignored)).map(digestOfId),
    removesAllBut: isComplete ? [...ids, ...ignoredIds, ...(isTrustStore ? keep : [])].map(digestOfId) : undefined,
  };
}

function idsIn({ directoryServers = {}, syslogTargets = [], trustedCertificates = {} }: Desired, list: List): string[] {
  if (list === "directoryServers") return Object.keys(directoryServers);
  if (list === "syslogTargets") return syslogTargets.map((target) => idOf(resourceTypes.SyslogTarget, { ...target }));
  return Object.entries(trustedCertificates).flatMap(([alias, { absent }]) => (absent ? [] : alias));
}

function hasSecretIn({ type, header: { secretAt = [] } }: Inputs, section: string): boolean {
  if (type.section) return secretAt.some(([property]) => property !== "array");
  return secretAt.some((path) => startsWith(path, ["access", section]) || startsWith(["access"], path));
}

/** The place of an empty value may hold the secret name of an entry. Its section protects no less. */
function forWholeSection({ path }: EmptyValue): EmptyValue {
  return { path: path.slice(0, 1), place: `A key in ${path[0] ?? "access"}`, advice: "Give it a value." };
}

function adviceOn(list: string): string {
  if (list === "trustedCertificates") return "Declare it only once, and name it in an exclusive trust store's `keep`.";
  return `Declare all of ${list} in the one resource, or leave that section out of it.`;
}

/** A URN ends with the name that the program gave the resource. */
function nameInProgram({ urn = "" }: Claim): string {
  return urn.split("::").slice(3).join("::");
}
