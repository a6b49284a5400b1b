// What the program declares in this run. A delete or an update consults it, so that it spares entries that another resource wants.
import type { Desired, DesiredArray, EmptyValue, SectionName } from "../../../schema/desired.js";
import { isWithin, listAbandonedEntries, type EntryId, type Place } from "../../engine/plan-effects.js";
import { withoutSecrets } from "../../engine/references.js";
import { startsWith } from "../../formats/properties.js";
import { oneLine } from "../../report/escape.js";
import { digestOf } from "../home/folder.js";
import type { Announcement, Claim, ListClaim, RunFiles } from "../home/run-files.js";
import type { Inputs } from "../model/inputs.js";
import { resourceTypes } from "../model/resource-types.js";
import { idOf } from "../model/section-resources.js";
import type { Header } from "../model/state.js";
import { toPlaces, type InputsWithIgnored } from "./ignore-changes.js";

/** A resource that is being deleted is not among these. */
export class DeclaredResources {
  readonly #claims: Claim[] = [];
  /** From the digest of a controller's address to that of its array's WWN. */
  readonly #wwns = new Map<string, string>();
  readonly #warned = new Set<string>();

  constructor(private readonly journal?: RunFiles["claims"]) {}

  async add(array: DesiredArray, given: InputsWithIgnored): Promise<void> {
    const claim = await toClaim(array, given);
    this.#claims.push(claim);
    this.journal?.append({ claim: forOtherProcesses(claim, given.inputs) });
  }

  /** Whether the program has a resource with this URN, on any array. */
  has(urn: string): boolean {
    this.#catchUp();
    return this.#claims.some((claim) => claim.urn === urn);
  }

  /** Whether the run knows that the resource with this URN is declared on another array than the one with this WWN. */
  isOnOtherArray(urn: string, wwn: string | undefined): boolean {
    this.#catchUp();
    const controllers = this.#claims.findLast((claim) => claim.urn === urn)?.controllers ?? [];
    const [found] = controllers.flatMap((controller) => this.#wwns.get(controller) ?? []);
    return wwn !== undefined && found !== undefined && found !== digestOf(wwn);
  }

  /** Notes which array is at these addresses, so that resources that reach it by other addresses can be matched. */
  noteWwn(controllers: string[], wwn: string | undefined): void {
    if (wwn === undefined) return;
    const array = { controllers: controllers.map(digestOf), wwn: digestOf(wwn) };
    if (array.controllers.some((controller) => this.#wwns.get(controller) !== array.wwn)) this.#announce({ array });
  }

  noteLegacyInterfaceGoesOff({ connection }: DesiredArray): void {
    const controllers = connection.controllers.map(digestOf);
    this.#announce({ claim: { controllers, access: {}, turnsOffLegacyInterface: true } });
  }

  legacyInterfaceGoesOff(array: DesiredArray): boolean {
    return this.#claimsOn(array).some(({ turnsOffLegacyInterface }) => turnsOffLegacyInterface);
  }

  /** The sections that each resource on this array declares. Another process tells only some, so see `declaresEntry` too. */
  sectionsOn(array: DesiredArray): Desired[] {
    return this.#claimsOn(array).map(({ access }) => access);
  }

  /** Whether a resource on this array, in any process, declares the entry. */
  declaresEntry(array: DesiredArray, entry: EntryId): boolean {
    const digest = digestOfEntry(entry);
    return this.#claimsOn(array).some(({ entries }) => entries?.includes(digest));
  }

  /** The keys that the resources on this array have left without a value. */
  emptyValuesOn(array: DesiredArray): EmptyValue[] {
    const found = this.#claimsOn(array).flatMap(({ emptyValues = [] }) => emptyValues);
    return [...new Map(found.map((empty) => [empty.place, empty])).values()];
  }

  /**
   * One resource may remove what another declares, as an ArrayAccess with a complete list does beside a DirectoryServer.
   * Whichever wrote last would win, and no preview could show that, so each such entry is an error. Two arrays of one
   * document are left to `duplicateEntryError`, which says more.
   */
  async conflictErrors(array: DesiredArray, given: InputsWithIgnored): Promise<string[]> {
    const own = await toClaim(array, given);
    const isAnother = ({ urn, document }: Claim): boolean =>
      urn !== undefined && urn !== own.urn && (document === undefined || document !== own.document);
    const others = this.#claimsOn(array).filter(isAnother);
    return [...new Set(others.flatMap((other) => [...removalErrors(own, other), ...removalErrors(other, own)]))];
  }

  /** Two entries of one document that lead to the same array would undo each other's changes for ever. */
  duplicateEntryError(array: DesiredArray, { document }: Header): string | undefined {
    if (document === undefined) return undefined;
    const other = this.#claimsOn(array).find((each) => each.document === document && each.name !== array.name);
    return (
      other && oneLine(`${other.name} and ${array.name} are the same array. Keep one entry, with both controllers.`)
    );
  }

  /** True for only one caller with this warning, among all the processes of the run. */
  async isFirstToWarn(warning: string): Promise<boolean> {
    const isNew = (): boolean => {
      this.#catchUp();
      return !this.#warned.has(warning);
    };
    const take = (): Promise<boolean> => {
      const isFirst = isNew();
      if (isFirst) this.#announce({ warned: warning });
      return Promise.resolve(isFirst);
    };
    return isNew() && (this.journal?.withLock(take) ?? take());
  }

  #announce(announcement: Announcement): void {
    this.#record(announcement);
    this.journal?.append(announcement);
  }

  #catchUp(): void {
    for (const announcement of this.journal?.readNew() ?? []) this.#record(announcement);
  }

  #record({ claim, array, warned }: Announcement): void {
    if (claim) this.#claims.push(claim);
    if (array) for (const controller of array.controllers) this.#wwns.set(controller, array.wwn);
    if (warned) this.#warned.add(warned);
  }

  #claimsOn({ connection }: DesiredArray): Claim[] {
    this.#catchUp();
    const wwnOrAddress = (controller: string): string => this.#wwns.get(controller) ?? controller;
    const own = connection.controllers.map(digestOf).map(wwnOrAddress);
    return this.#claims.filter(({ controllers }) =>
      controllers.some((controller) => own.includes(wwnOrAddress(controller))),
    );
  }
}

// A claim is what one resource tells the others of its run. Other processes get it through a file, and so get only what they need.

const lists = ["directoryServers", "syslogTargets", "trustedCertificates"] as const;

type List = (typeof lists)[number];

/** The sections whose values bear on the plan of another resource. */
const sharedSections: SectionName[] = ["passwordPolicy", "accessTokens", "legacyInterface", "trustedCertificates"];

async function toClaim(array: DesiredArray, { inputs, ignored }: InputsWithIgnored): Promise<Claim> {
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
function forOtherProcesses(claim: Claim, inputs: Inputs): Claim {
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

function digestOfEntry({ kind, key }: EntryId): string {
  return digestOf(JSON.stringify([kind, key]));
}

/** One error for each entry that `owner` declares and `remover` would remove. */
function removalErrors(remover: Claim, owner: Claim): string[] {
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
