// The journals in Pulumi's home folder that last for one run. The dynamic provider, and each provider resource of the plugin, is
// served by a process of its own, which may be of another release. So a change to their keys needs a new number in their names.
//
// - `claims-v2`: what a process has been given to declare. If a resource moves from one process to another, one adopts its
//   entry, and the other is then asked to delete it.
// - `binds-v3`: how many binds have failed, since all the processes may test the same bind account.
import type { Desired, EmptyValue } from "../../../schema/desired.js";
import { sweep } from "../../engine/processes.js";
import type { SharedTallies, Tally } from "../../engine/session.js";
import { openJournal, type Journal } from "./journal.js";

/** What the other resources of a run are told about one resource. */
export interface Claim {
  urn?: string;
  /** For an array of an AccessDocument: the document's URN, and the array's name there. */
  document?: string;
  name?: string;
  /** A digest of each controller's address. */
  controllers: string[];
  access: Desired;
  /** A digest of each entry that it declares, and that the delete of another resource would remove. */
  entries?: string[];
  lists?: ListClaim[];
  emptyValues?: EmptyValue[];
  /** Its plan adds a directory server, and does not turn the legacy interface on again. */
  turnsOffLegacyInterface?: boolean;
}

/** What a resource does to one list, such as the syslog targets. Entries are named by digests of their ids. */
export interface ListClaim {
  list: string;
  declares: { digest: string; id?: string }[];
  removes: string[];
  /** Present if the list is complete. */
  removesAllBut?: string[];
}

export interface Announcement {
  claim?: Claim;
  /** The digests of an array's addresses and of its WWN. */
  array?: { controllers: string[]; wwn: string };
  /** The name of a warning that a run gives only once. */
  warned?: string;
}

export interface RunFiles {
  claims: Journal<Announcement>;
  tallies: SharedTallies;
}

export function openRunFiles(folder: string, pulumiAddress: string): RunFiles {
  sweep(folder);
  return {
    claims: openJournal(folder, "claims-v2", pulumiAddress),
    tallies: sharedTallies(openJournal(folder, "binds-v3", pulumiAddress)),
  };
}

interface NumberedTally {
  account: string;
  /** Goes up with each change by any process, so the highest number marks the account's newest tally. */
  turn: number;
  tally: Tally;
}

function sharedTallies(journal: Journal<NumberedTally>): SharedTallies {
  const newest = new Map<string, NumberedTally>();
  const hold: SharedTallies["hold"] = async (work) => {
    for (const entry of journal.readNew())
      if (entry.turn > (newest.get(entry.account)?.turn ?? 0)) newest.set(entry.account, entry);
    const tallies = new Map([...newest].map(([account, { tally }]) => [account, structuredClone(tally)]));
    try {
      return await work(tallies);
    } finally {
      for (const [account, tally] of tallies) {
        const before = newest.get(account);
        if (JSON.stringify(tally) === JSON.stringify(before?.tally)) continue;
        const entry = { account, turn: (before?.turn ?? 0) + 1, tally };
        newest.set(account, entry);
        journal.append(entry);
      }
    }
  };
  return { hold: (work) => journal.withLock(() => hold(work)) };
}
