import { readReloadState, reloadCertificates, restartsWebServers, type ReloadState } from "../api/reload.js";
import { findTrustStoreApi } from "../api/trust-store.js";
import { singleEntryKey, singleEntry, type Kind } from "./kind.js";

const name = "trustedCertificates.reload";
const notInEffect = "so the array may still trust other certificates than those that it lists";

const uncheckedReasons = (reloadPath: string): Record<Exclude<ReloadState, "done">, string> => ({
  pending: `A run changed certificates and did not reload them, ${notInEffect}. \`apply\` reloads them.`,
  doubtful: `The audit log shows a certificate change with no sure reload after it, ${notInEffect}. Reload them with POST /devmgr/v2/${reloadPath}?reloadBoth=true.`,
  unreadable: `The audit log could not be read to see whether the last certificate change was reloaded, ${notInEffect}.`,
});

/**
 * Finishes the work of a run that changed certificates and was interrupted before it reloaded them. Such a store looks
 * right and is not in effect. No section declares this kind: it applies wherever certificates are managed.
 */
export const certificateReload: Kind<true, { pending: boolean }> = {
  name,
  writeOrder: 300,

  declared({ trustedCertificates, trustStore, certificateRevocation }) {
    const declaresAny = Object.keys({ ...trustedCertificates, ...certificateRevocation }).length > 0;
    return singleEntry(declaresAny || trustStore?.exclusive ? true : undefined);
  },

  async read(array, { findUnfinished, unchecked }) {
    const state = findUnfinished ? await readReloadState(array) : "done";
    if (state !== "done")
      unchecked?.("certificate-reload", name, uncheckedReasons((await findTrustStoreApi(array)).reloadPath)[state]);
    return new Map([[singleEntryKey, { pending: state === "pending" }]]);
  },

  compare: (_want, have) => ({
    differences: have?.pending ? [{ field: "reload", from: "left out by an interrupted run", to: "done" }] : [],
    effects: [restartsWebServers],
  }),

  write: reloadCertificates,
  attribute: () => undefined,
  export: () => ({}),
};
