// Pulumi replaces a resource by creating a new one under the same URN, its successor, and deleting the old one, in either order.
// The delete has to know whether the successor is on another array, and whether a preview has shown what will be removed.
// A forced replacement (`--replace`, `replaceWith` or a trigger) skips the diff, which is the call that shows it.
import type { Inputs } from "../model/inputs.js";
import type { Outputs } from "../model/outputs.js";
import type { DeclaredResources } from "./declared-resources.js";
import { isOtherArray } from "./other-array.js";

export interface Successor {
  /** Whether its array is known to be another than the old resource's. */
  isOnOtherArray: boolean;
  /** Whether the preview has shown what deleting the old resource removes. */
  wasRemovalPreviewed: boolean;
  /** Missing if the successor was created by an earlier run, or is served by another provider process. */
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
  readonly #diffed = new Set<string>();

  constructor(private readonly declared: DeclaredResources) {}

  noteDiff(stored: Outputs): void {
    this.#diffed.add(storedKey(stored));
  }

  noteCreate(inputs: Inputs, { isWritten }: { isWritten: boolean }): void {
    if (inputs.header.urn !== undefined) this.#created.set(inputs.header.urn, { inputs, isWritten });
  }

  /** Gives undefined for a plain delete. `urns` are the stored resource's own and, if it was renamed, its new one. */
  find(stored: Outputs, urns: string[]): Successor | undefined {
    const wasDiffed = this.#diffed.has(storedKey(stored));
    for (const urn of urns) {
      const create = this.#created.get(urn);
      if (create) {
        const { wwn } = create.inputs;
        return {
          isOnOtherArray: wwn !== undefined && isOtherArray(stored, wwn),
          wasRemovalPreviewed: wasDiffed,
          create,
        };
      }
      // Deleting a single entry, such as a DirectoryServer, removes just what Pulumi's own preview lists, so it needs no diff.
      const isSingleEntry = stored.shown.type.section !== undefined;
      if (this.declared.has(urn))
        return {
          isOnOtherArray: this.declared.isOnOtherArray(urn, stored.wwn),
          wasRemovalPreviewed: wasDiffed || isSingleEntry,
        };
    }
    return undefined;
  }
}

/** After a failed run the state holds both the old resource and its successor under one URN. The time of writing tells them apart. */
function storedKey({ shown, state }: Outputs): string {
  return JSON.stringify([shown.header.urn, state.writtenAt]);
}
