// Pulumi replaces a resource by creating a successor under the same URN and deleting the old one, in either order. With
// `--replace`, `replaceWith` or a trigger it asks for no diff, so nothing has shown or vetted what that delete would remove.
import type { Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import type { DeclaredResources } from "./declared-resources.js";

export interface Successor {
  /** The WWN of its array, if that is known. */
  wwn?: string;
  /** Whether the preview has shown what deleting the old resource removes. */
  isRemovalShown: boolean;
  /** Missing if an earlier run creates it, or another provider's process. */
  create?: Create;
}

interface Create {
  /** The checked inputs, which hold the array's WWN if that answered. */
  inputs: Inputs;
  isWritten: boolean;
}

/** Finds the resource that the program has under the URN of one that is being deleted. */
export class Successors {
  readonly #created = new Map<string, Create>();
  readonly #compared = new Set<string>();

  constructor(private readonly declared: DeclaredResources) {}

  noteCompared(stored: Outputs): void {
    this.#compared.add(identityOf(stored));
  }

  noteCreate(inputs: Inputs, { isWritten }: { isWritten: boolean }): void {
    if (inputs.header.urn !== undefined) this.#created.set(inputs.header.urn, { inputs, isWritten });
  }

  /** `urns` are those that the stored resource may have now. */
  of(stored: Outputs, urns: string[]): Successor | undefined {
    const wasCompared = this.#compared.has(identityOf(stored));
    for (const urn of urns) {
      const create = this.#created.get(urn);
      if (create) return { wwn: create.inputs.wwn, isRemovalShown: wasCompared, create };
      // A resource that is a single entry removes only the entry that the preview lists as its own.
      const isSingleEntry = stored.shown.type.section !== undefined;
      if (this.declared.has(urn))
        return { wwn: this.declared.wwnOf(urn), isRemovalShown: wasCompared || isSingleEntry };
    }
    return undefined;
  }
}

/** After a run that failed, the state holds both the old resource and its successor, under one URN. */
function identityOf({ shown, state }: Outputs): string {
  return JSON.stringify([shown.header.urn, state.writtenAt]);
}
