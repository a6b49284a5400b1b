import type { Access } from "../../schema/access.js";
import type { Desired } from "../../schema/desired.js";
import { staleDataWarning, type ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { isAnsibleLeftover } from "../resources/directory-server-wire.js";
import type { Kind, SecretFor } from "../resources/kind.js";
import { kinds } from "../resources/kinds.js";
import { compareKind } from "../plan/steps.js";

/** All that an array holds, read once. */
export interface Live {
  wwn?: string;
  /** Each kind's part of a document, by the kind's path in it. */
  parts: Map<string, Access>;
  warnings: string[];
  /** Names each entry in which a check of these sections would find a difference. It asks the array nothing more. */
  differences(access: Desired): Promise<string[]>;
}

/** Reads every kind. No entry is asked for by name, so no kind tests a server or checks a password. */
export async function readLive(array: ArrayClient, secret: SecretFor): Promise<Live> {
  const warnings: string[] = [];
  const warn = (message: string): void => void warnings.push(message);
  const { wwn } = await array.connect();
  // Every read is awaited even if one fails, so that none logs in again after the caller has logged out.
  const outcomes = await Promise.allSettled(kinds.map((kind) => readKind(kind, array, secret, warn)));
  const parts = new Map<string, Access>();
  const entriesByKind = new Map<Kind, Map<string, unknown>>();
  for (const outcome of outcomes) {
    if (outcome.status === "rejected") {
      if (hasCode(outcome.reason, "unsupported")) continue;
      throw outcome.reason;
    }
    const { kind, entries, part } = outcome.value;
    if (part) parts.set(kind.name, part);
    entriesByKind.set(kind, entries);
  }

  const lacking = kinds.filter((kind) => !entriesByKind.has(kind)).map(({ name }) => name);
  if (lacking.length > 0) warn(`Left out, since this array's firmware does not have it: ${lacking.join(", ")}.`);
  if (array.sawStaleData) warn(staleDataWarning);
  for (const id of [...parts.values()].flatMap(ansibleLeftoversIn)) {
    const risk = "was left behind by an interrupted Ansible run, and its role mappings let people in";
    warn(`The directory server ${id} ${risk}. To remove it, take it out of the document and apply.`);
  }
  return {
    wwn,
    parts,
    warnings,
    differences: (access) => findDifferences(entriesByKind, access, array.whereSupported),
  };
}

/** One kind's entries on the array, and the part of a document that declares them. */
async function readKind(
  kind: Kind,
  array: ArrayClient,
  secret: SecretFor,
  warn: (message: string) => void,
): Promise<{ kind: Kind; entries: Map<string, unknown>; part?: Access }> {
  const entries = await kind.read(array, { wanted: new Map(), checkPasswords: false, warn });
  try {
    return { kind, entries, part: await kind.export(entries, array, secret) };
  } catch (error) {
    // The array lists these entries but will not export them. They are kept, since they can still be compared.
    if (!hasCode(error, "unsupported")) throw error;
    warn(`Left out: ${kind.name}. ${error.message}`);
    return { kind, entries };
  }
}

function ansibleLeftoversIn({ directoryServers = {} }: Access): string[] {
  return Object.entries(directoryServers)
    .filter(([id, { domains }]) => isAnsibleLeftover({ id, domains }))
    .map(([id]) => id);
}

async function findDifferences(
  entriesByKind: Map<Kind, Map<string, unknown>>,
  access: Desired,
  whereSupported: string[],
): Promise<string[]> {
  const found: string[] = [];
  for (const kind of kinds) {
    const declared = await kind.declared(access);
    const live = entriesByKind.get(kind);
    // A section that `whereSupported` leaves out stays declared, so that it applies once the firmware has it.
    if (declared && !live && !whereSupported.includes(kind.name)) found.push(kind.name);
    if (!declared || !live) continue;
    for (const { change } of compareKind(kind, declared, live)) {
      found.push([kind.name, change.entry].filter(Boolean).join(" "));
    }
  }
  return found;
}
