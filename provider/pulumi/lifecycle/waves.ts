// Holds a write back while an array of an earlier wave is not healthy. Pulumi orders the waves (see program/access-document.ts), but
// takes a resource whose inputs have not changed for a success, even if its array is down.
import pLimit from "p-limit";
import type { DesiredArray } from "../../../schema/desired.js";
import type { ArrayHandle } from "../../engine/array-pool.js";
import { ArrayError } from "../../engine/session.js";
import { indented } from "../../report/escape.js";
import type { Inputs } from "../model/inputs.js";
import type { Header } from "../model/state.js";
import { describeFailures, logWarnings, type Log } from "./messages.js";

const testsAtOnce = 8;

interface Member {
  document?: string;
  wave: number;
  array?: KnownArray;
  /** What is wrong with the array. It is asked once in a run, before the first write of a later wave. */
  faults?: Promise<string[]>;
}

interface KnownArray {
  desired: DesiredArray;
  handle: ArrayHandle;
  wwn?: string;
}

/** The arrays of a run that are in a wave. Pulumi does not check one that `--target` or `--exclude` leaves out, so it holds nothing back. */
export class Waves {
  readonly #byUrn = new Map<string | undefined, Member>();
  readonly #limit = pLimit(testsAtOnce);

  /** Takes the header as the program sent it. */
  join({ urn, document, wave }: Header): void {
    if (wave !== undefined) this.#byUrn.set(urn, { document, wave });
  }

  noteArray({ header, wwn }: Inputs, desired: DesiredArray, handle: ArrayHandle): void {
    const member = this.#byUrn.get(header.urn);
    if (member) member.array = { desired, handle, wwn };
  }

  /** Throws unless every array in an earlier wave of the same document is healthy. */
  async requireEarlierHealthy({ urn, name }: Header, log: Log): Promise<void> {
    const own = this.#byUrn.get(urn);
    if (!own) return;
    const earlier = [...this.#byUrn.values()].filter((each) => each.document === own.document && each.wave < own.wave);
    const found = await Promise.all(earlier.map((each) => (each.faults ??= this.#findFaults(each, log))));
    const faults = found.flat();
    if (faults.length === 0) return;
    const heading = `${name} was not changed, because an earlier wave is not healthy. Mend that, or leave its failing arrays out with \`--exclude URN\`.`;
    throw new Error([indented(heading), ...faults].join("\n"));
  }

  async #findFaults({ array }: Member, log: Log): Promise<string[]> {
    return array ? this.#limit(() => testArray(array, log)) : [];
  }
}

async function testArray({ desired, handle, wwn }: KnownArray, log: Log): Promise<string[]> {
  const fault = (message: string): string[] => [indented(`${desired.name}: ${message}`)];
  try {
    // This comes before the login, so that no password is sent to the wrong array.
    if (wwn !== undefined && wwn !== (await handle.identify())) return fault("Another array answers at its addresses.");
    const result = await handle.inTurn({ rank: 0 }, (turn) => turn.checkReach(desired));
    logWarnings(log, result);
    return describeFailures(result);
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    return fault(error.message);
  }
}
