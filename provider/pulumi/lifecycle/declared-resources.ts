// What the program declares in this run. A delete or an update consults it, so that it spares entries that another resource wants.
import type { Desired, DesiredArray, EmptyValue } from "../../../schema/desired.js";
import { listAbandonedEntries, type EntryId } from "../../engine/plan-effects.js";
import { oneLine } from "../../report/escape.js";
import { digestOf } from "../home/folder.js";
import type { Announcement, Claim, RunFiles } from "../home/run-files.js";
import { managedSections, type State } from "../model/outputs.js";
import type { Header } from "../model/state.js";
import { digestOfEntry, forOtherProcesses, removalErrors, toClaim } from "./claims.js";
import type { InputsWithIgnored } from "./ignore-changes.js";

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

  /** The entries of this state that a resource on this array declares. */
  async listStillDeclared(array: DesiredArray, state: State | undefined): Promise<EntryId[]> {
    const entries = await listAbandonedEntries({ previouslyManaged: state && managedSections(state) });
    return entries.filter((entry) => this.declaresEntry(array, entry));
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
