// The servers whose certificates an array verifies against its trust store: LDAPS servers and TLS syslog targets.
import type { ArrayClient } from "../api/client.js";
import { undefinedOnError } from "../api/errors.js";
import { directoryServers } from "../resources/directory-servers.js";
import type { Kind } from "../resources/kind.js";
import { stepsOf, type Step } from "../resources/step.js";
import { describeTarget, syslogTargets } from "../resources/syslog-targets.js";

export interface TlsPeer {
  /** Its key among the entries of its kind. */
  key: string;
  /** Its name in a sentence. */
  label: string;
  url: string;
}

/** Those that the array has after these steps, whether the document declares them or not. */
export async function listTlsPeers(array: ArrayClient, steps: Step[]): Promise<TlsPeer[]> {
  const [servers, targets] = await Promise.all([
    readEntriesAfter(directoryServers, array, steps),
    readEntriesAfter(syslogTargets, array, steps),
  ]);
  const peers = [
    ...[...servers].map(([key, { id, url }]) => ({ key, url, label: `directory server ${id} (${url})` })),
    ...[...targets].map(([key, target]) => {
      const url = describeTarget(target);
      return { key, url, label: `syslog target ${url}` };
    }),
  ];
  return peers.filter(({ url }) => /^\s*(ldaps|tls):/i.test(url));
}

/** One kind's entries as these steps leave them. Firmware that lacks the kind has none. */
export async function readEntriesAfter<Want, Have>(
  kind: Kind<Want, Have>,
  array: ArrayClient,
  steps: Step[],
): Promise<Map<string, Want | Have>> {
  const entries = new Map<string, Want | Have>(
    await undefinedOnError(kind.read(array, { wanted: new Map() }), "unsupported"),
  );
  for (const { key, want } of stepsOf(kind, steps)) {
    if (want === undefined) entries.delete(key);
    else entries.set(key, want);
  }
  return entries;
}
