// Pulumi replaces a resource by creating a successor under the same URN and deleting the old one, in either order. With
// `--replace`, `replaceWith` or a trigger it asks for no diff, so nothing has shown or vetted what that delete would remove.
import type { Inputs } from "../model/inputs.js";

export interface Successor {
  /** Its checked inputs, which hold its array's WWN if that answered. */
  inputs: Inputs;
  /** Whether a diff compared it with the old resource. */
  wasCompared: boolean;
  isWritten: boolean;
}

/** The resources that this run creates. Each is the successor of any that the run deletes under the same URN. */
export class Successors {
  readonly #created = new Map<string, { inputs: Inputs; isWritten: boolean }>();
  readonly #compared = new Set<string>();

  noteCompared({ header: { urn } }: Inputs): void {
    if (urn !== undefined) this.#compared.add(urn);
  }

  noteCreate(inputs: Inputs, { isWritten }: { isWritten: boolean }): void {
    if (inputs.header.urn !== undefined) this.#created.set(inputs.header.urn, { inputs, isWritten });
  }

  of(urns: string[]): Successor | undefined {
    for (const urn of urns) {
      const created = this.#created.get(urn);
      if (created) return { ...created, wasCompared: this.#compared.has(urn) };
    }
    return undefined;
  }
}
