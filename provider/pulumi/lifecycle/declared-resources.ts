// What the program declares in this run. A delete or an update consults it, so that it spares entries that another resource wants.
import type { Desired, DesiredArray, EmptyValue } from "../../../schema/desired.js";
import { isWithin } from "../../engine/plan-effects.js";
import { isSameId } from "../../formats/properties.js";
import { withoutSecrets } from "../../engine/references.js";
import { oneLine } from "../../report/escape.js";
import type { DeclaredResource, RunFiles } from "../home/run-files.js";
import { resourceTypes } from "../model/resource-types.js";
import { idOf } from "../model/sections.js";
import type { Header } from "../model/state.js";
import { toPlaces, type InputsWithIgnored } from "./ignore-changes.js";

const lists = ["directoryServers", "syslogTargets", "trustedCertificates"] as const;

type List = (typeof lists)[number];

/** A resource that is being deleted is not among these. */
export class DeclaredResources {
  readonly #resources: DeclaredResource[] = [];
  readonly #wwnsByController = new Map<string, string>();

  constructor(private readonly files?: RunFiles["claims"]) {}

  add(array: DesiredArray, given: InputsWithIgnored): void {
    this.#resources.push(toDeclaredResource(array, given));
    this.#announce();
  }

  /** Whether the program has a resource with this URN, on any array. */
  has(urn: string): boolean {
    return this.#readAllProcesses().resources.some((resource) => resource.urn === urn);
  }

  /** The WWN of the array that the resource with this URN is declared on, if the run knows it. */
  findWwn(urn: string): string | undefined {
    const { resources, wwns } = this.#readAllProcesses();
    const controllers = resources.findLast((resource) => resource.urn === urn)?.controllers ?? [];
    return controllers.map((controller) => wwns.get(controller)).find((wwn) => wwn !== undefined);
  }

  /** Notes which array is at these addresses, so that resources that reach it by other addresses can be matched. */
  noteWwn(controllers: string[], wwn: string | undefined): void {
    if (wwn === undefined || controllers.every((controller) => this.#wwnsByController.get(controller) === wwn)) return;
    for (const controller of controllers) this.#wwnsByController.set(controller, wwn);
    this.#announce();
  }

  noteLegacyInterfaceGoesOff({ name, connection: { controllers } }: DesiredArray): void {
    this.#resources.push({ name, controllers, access: {}, turnsOffLegacyInterface: true });
    this.#announce();
  }

  legacyInterfaceGoesOff(array: DesiredArray): boolean {
    return this.#resourcesOn(array).some(({ turnsOffLegacyInterface }) => turnsOffLegacyInterface);
  }

  /** The sections that each resource on this array declares. */
  sectionsOn(array: DesiredArray): Desired[] {
    return this.#resourcesOn(array).map(({ access }) => access);
  }

  /** The keys that the resources on this array have left without a value. */
  emptyValuesOn(array: DesiredArray): EmptyValue[] {
    const found = this.#resourcesOn(array).flatMap(({ emptyValues = [] }) => emptyValues);
    return [...new Map(found.map((empty) => [empty.place, empty])).values()];
  }

  /**
   * One resource may remove what another declares, as an ArrayAccess with a complete list does beside a DirectoryServer.
   * Whichever wrote last would win, and no preview could show that, so each such entry is an error. Two arrays of one
   * document are left to `duplicateEntryError`, which says more.
   */
  conflictErrors(array: DesiredArray, given: InputsWithIgnored): string[] {
    const own = toDeclaredResource(array, given);
    const isAnother = ({ urn, document }: DeclaredResource): boolean =>
      urn !== undefined && urn !== own.urn && (document === undefined || document !== own.document);
    const others = this.#resourcesOn(array).filter(isAnother);
    return [...new Set(others.flatMap((other) => [...removalErrors(own, other), ...removalErrors(other, own)]))];
  }

  /** Two entries of one document that lead to the same array would undo each other's changes for ever. */
  duplicateEntryError(array: DesiredArray, { document }: Header): string | undefined {
    if (document === undefined) return undefined;
    const other = this.#resourcesOn(array).find((each) => each.document === document && each.name !== array.name);
    return (
      other && oneLine(`${other.name} and ${array.name} are the same array. Keep one entry, with both controllers.`)
    );
  }

  #announce(): void {
    this.files?.write({ claims: this.#resources, wwns: [...this.#wwnsByController] });
  }

  #readAllProcesses(): { resources: DeclaredResource[]; wwns: Map<string, string> } {
    const others = this.files?.readOthers() ?? [];
    return {
      resources: [...others.flatMap((other) => other.claims), ...this.#resources],
      wwns: new Map([...others.flatMap((other) => other.wwns), ...this.#wwnsByController]),
    };
  }

  #resourcesOn({ connection }: DesiredArray): DeclaredResource[] {
    const { resources, wwns } = this.#readAllProcesses();
    const wwnOrAddress = (controller: string): string => wwns.get(controller) ?? controller;
    const own = connection.controllers.map(wwnOrAddress);
    return resources.filter(({ controllers }) =>
      controllers.some((controller) => own.includes(wwnOrAddress(controller))),
    );
  }
}

function toDeclaredResource(array: DesiredArray, { inputs, ignored }: InputsWithIgnored): DeclaredResource {
  return {
    urn: inputs.header.urn,
    name: array.name,
    document: inputs.header.document,
    controllers: array.connection.controllers,
    access: withoutSecrets(array.access),
    hasCompleteLists: inputs.type.section === undefined,
    ignoredPlaces: toPlaces(inputs, ignored),
    emptyValues: array.emptyValues,
  };
}

function removalErrors(remover: DeclaredResource, owner: DeclaredResource): string[] {
  return lists.flatMap((list) =>
    idsIn(owner.access, list)
      .filter((id) => removes(remover, list, id))
      .map((id) =>
        oneLine(
          `"${nameInProgram(owner)}" declares ${id} in ${list}, and "${nameInProgram(remover)}" would remove it from the same array. ${adviceOn(list)}`,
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
function nameInProgram({ urn = "" }: DeclaredResource): string {
  return urn.split("::").slice(3).join("::");
}
