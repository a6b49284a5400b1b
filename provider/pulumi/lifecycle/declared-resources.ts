import type { Desired, DesiredArray } from "../../../schema/desired.js";
import type { SharedTallies } from "../../directory/bind-budget.js";
import { withoutSecrets } from "../model/references.js";
import type { Header } from "../model/state.js";

/** It holds no secret. */
export interface Claim {
  name: string;
  document?: string;
  controllers: string[];
  access: Desired;
}

/** Where the processes of one run tell each other their claims, and the WWNs of their controllers. */
export interface SharedRunState {
  post(claims: Claim[], wwns: [string, string][]): void;
  /** What all of them together have cost each bind account. */
  tallies: SharedTallies;
  others(): { claims: Claim[]; wwns: [string, string][] }[];
}

/** What the program declares in this run. A resource that is being deleted makes no claim. */
export class Claims {
  readonly #claims: Claim[] = [];
  readonly #wwns = new Map<string, string>();

  constructor(private readonly board?: SharedRunState) {}

  add({ name, connection, access }: DesiredArray, { document }: Header): void {
    this.#claims.push({ name, document, controllers: connection.controllers, access: withoutSecrets(access) });
    this.board?.post(this.#claims, [...this.#wwns]);
  }

  /** Notes which array is at these addresses, so that claims made under other addresses can be matched. */
  locate(controllers: string[], wwn: string | undefined): void {
    if (wwn === undefined || controllers.every((controller) => this.#wwns.get(controller) === wwn)) return;
    for (const controller of controllers) this.#wwns.set(controller, wwn);
    this.board?.post(this.#claims, [...this.#wwns]);
  }

  /** The sections that are declared for an array. */
  on(array: DesiredArray): Desired[] {
    return this.#sameArray(array).map(({ access }) => access);
  }

  /** The name of another entry of the same document that leads to this array. */
  twinOf(array: DesiredArray, { document }: Header): string | undefined {
    const siblings = this.#sameArray(array).filter((claim) => document !== undefined && claim.document === document);
    return siblings.map(({ name }) => name).find((name) => name !== array.name);
  }

  #sameArray({ connection }: DesiredArray): Claim[] {
    const others = this.board?.others() ?? [];
    const wwns = new Map([...others.flatMap((other) => other.wwns), ...this.#wwns]);
    const identityOf = (controller: string): string => wwns.get(controller) ?? controller;
    const own = connection.controllers.map(identityOf);
    return [...others.flatMap((other) => other.claims), ...this.#claims].filter(({ controllers }) =>
      controllers.some((controller) => own.includes(identityOf(controller))),
    );
  }
}
