// The switch of the legacy management interface, SYMbol. SANtricity 12.0 has neither the switch nor the interface.
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { ldapPath, system } from "../api/paths.js";
import { isOlderThan } from "./firmware.js";
import { singleEntry, singleEntryKey, type Kind } from "./kind.js";

const name = "legacyInterface";
const path = `${system}/symbol-port`;

const lacksSwitch = "This firmware has no switch for the legacy (SYMbol) interface, which may well be on.";

export const clientsOfLegacyInterface = "SMI-S, OnCommand Insight, the legacy CLI and mirroring";

export const legacyInterface: Kind<{ enabled: boolean }, { enabled: boolean }> = {
  name,
  // Adding a directory server turns the interface off, so this comes right after the servers.
  writeOrder: 650,
  apiWords: { path, fieldNames: ["symbolPortEnabled", "enable"] },

  declared: ({ legacyInterface: { enabled } = {} }) => singleEntry(enabled === undefined ? undefined : { enabled }),

  /** It gives no entry if the firmware has no switch. */
  async read(array, { wanted, unchecked, notApplicable }) {
    try {
      return new Map([
        [singleEntryKey, { enabled: (await array.get(path, { anonymous: true })).get("symbolPortEnabled").boolean() }],
      ]);
    } catch (error) {
      if (!hasCode(error, "unsupported")) throw error;
      if (!(await isOlderThan12(array))) notApplicable?.(name, "This firmware has no legacy (SYMbol) interface.");
      else if (notApplicable && array.whereSupported.includes(name) && (await isOlderThan(array, "11.9")))
        notApplicable(name, lacksSwitch);
      else if (wanted.size === 0) throw error;
      else unchecked?.("legacy-interface-unknown", name, lacksSwitch);
      return new Map();
    }
  },

  compare(want, have) {
    if (!want || !have || want.enabled === have.enabled) return { differences: [] };
    return {
      differences: [
        { field: "enabled", from: have.enabled, to: want.enabled, looser: want.enabled ? "document" : "array" },
      ],
      effects: [
        want.enabled
          ? "the legacy (SYMbol) interface is not encrypted"
          : `${clientsOfLegacyInterface} stop working, since they need the legacy (SYMbol) interface`,
      ],
    };
  },

  async write(array, { enabled }) {
    await array.post(path, { body: { enable: enabled } });
  },

  attribute(write, _want, have) {
    if (write.path === path) return "entry";
    const mayHaveAddedServer = write.method === "POST" && [ldapPath, `${ldapPath}/addDomain`].includes(write.path);
    return mayHaveAddedServer && have?.enabled === false ? "list" : undefined;
  },

  export(entries) {
    const have = entries.get(singleEntryKey);
    return have ? { legacyInterface: have } : {};
  },
};

/** Whether the interface is on, or undefined if the firmware has no switch for it. */
export async function readLegacyInterface(array: ArrayClient): Promise<boolean | undefined> {
  const wanted = new Map([[singleEntryKey, { enabled: true }]]);
  return (await legacyInterface.read(array, { wanted })).get(singleEntryKey)?.enabled;
}

/** Firmware before 12.0 has the interface, so there a missing switch does not mean that nothing is open. */
export function isOlderThan12(array: ArrayClient): Promise<boolean> {
  return isOlderThan(array, "12.0");
}
