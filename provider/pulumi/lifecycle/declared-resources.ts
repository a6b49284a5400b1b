// What the program declares in this run. A delete or an update consults it, so that it spares entries that another resource wants.
import type { Desired, DesiredArray, EmptyValue } from "../../../schema/desired.js";
import type { SharedTallies } from "../../directory/bind-budget.js";
import { oneLine } from "../../report/escape.js";
import type { Header } from "../model/state.js";
import { conflictErrors } from "./conflicts.js";
import { declaredResourceOf, type DeclaredResource } from "./declared-resource.js";
import type { InputsWithIgnored } from "./ignore-changes.js";

/** What one process tells the others. They may be of other releases, so the keys must stay as they are. */
export interface Announcement {
  /** The resources that the process has been given. */
  claims: DeclaredResource[];
  /** Pairs of a controller's address and its array's WWN. */
  wwns: [string, string][];
}

/** The link between the provider processes of one `pulumi` command. */
export interface SharedRunState {
  /** Replaces this process's earlier announcement. */
  announce(announcement: Announcement): void;
  announcementsOfOthers(): Announcement[];
  /** How many binds of each account have failed, in all the processes together. */
  tallies: SharedTallies;
}

/** A resource that is being deleted is not among these. */
export class DeclaredResources {
  readonly #resources: DeclaredResource[] = [];
  readonly #wwnsByController = new Map<string, string>();

  constructor(private readonly shared?: SharedRunState) {}

  add(array: DesiredArray, given: InputsWithIgnored): void {
    this.#resources.push(declaredResourceOf(array, given));
    this.#announce();
  }

  /** Whether the program has a resource with this URN, on any array. */
  has(urn: string): boolean {
    return this.#ofAllProcesses().resources.some((resource) => resource.urn === urn);
  }

  /** The WWN of the array that the resource with this URN is declared on, if the run knows it. */
  wwnOf(urn: string): string | undefined {
    const { resources, wwns } = this.#ofAllProcesses();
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

  /** Two entries of one document are left to `duplicateEntryError`, which says more. */
  conflictErrors(array: DesiredArray, given: InputsWithIgnored): string[] {
    const own = declaredResourceOf(array, given);
    const isAnother = ({ urn, document }: DeclaredResource): boolean =>
      urn !== undefined && urn !== own.urn && (document === undefined || document !== own.document);
    return conflictErrors(own, this.#resourcesOn(array).filter(isAnother));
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
    this.shared?.announce({ claims: this.#resources, wwns: [...this.#wwnsByController] });
  }

  #ofAllProcesses(): { resources: DeclaredResource[]; wwns: Map<string, string> } {
    const others = this.shared?.announcementsOfOthers() ?? [];
    return {
      resources: [...others.flatMap((other) => other.claims), ...this.#resources],
      wwns: new Map([...others.flatMap((other) => other.wwns), ...this.#wwnsByController]),
    };
  }

  #resourcesOn({ connection }: DesiredArray): DeclaredResource[] {
    const { resources, wwns } = this.#ofAllProcesses();
    const identityOf = (controller: string): string => wwns.get(controller) ?? controller;
    const own = connection.controllers.map(identityOf);
    return resources.filter(({ controllers }) =>
      controllers.some((controller) => own.includes(identityOf(controller))),
    );
  }
}
