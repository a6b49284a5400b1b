import type { ArrayClient } from "../../api/client.js";
import { advising, undefinedOnError } from "../../api/errors.js";
import { aboutPath } from "../../api/identify.js";
import { tokenSettingsPath } from "../../api/tokens.js";
import { singleEntryKey, singleEntry, type Kind } from "../kind.js";
import { readSaml } from "./configuration.js";

const enablePath = "saml/enable";

interface SamlState {
  enabled: boolean;
  /** The firmware has no access tokens. It is looked into only where SAML is about to be enabled. */
  lacksTokens: boolean;
}

export const samlEnabled: Kind<boolean, SamlState> = {
  name: "saml.enabled",
  // It is the very last, since it ends every login.
  writeOrder: 9900,
  last: true,
  irreversible: true,
  declared: ({ saml }) => singleEntry(saml?.enabled),

  async read(array, { wanted }) {
    // Enabling SAML ends our own login, so first ask the endpoint that needs no login.
    const announced = (await array.get(aboutPath, { anonymous: true })).find("samlEnabled")?.boolean();
    const enabled = announced ?? (await readSaml(array)).enabled;
    const lacksTokens = !enabled && wanted.get(singleEntryKey) === true && !(await hasTokens(array));
    return new Map([[singleEntryKey, { enabled, lacksTokens }]]);
  },

  compare(want = false, { enabled, lacksTokens } = { enabled: false, lacksTokens: false }) {
    if (want === enabled) return { differences: [] };
    const differences = [{ field: "enabled", from: enabled, to: want }];
    if (enabled)
      return {
        differences,
        refusal: "SAML is enabled, and only NetApp Support can turn it off. Declare `enabled: true`.",
      };
    const effects = [
      "cannot be undone, and the identity provider cannot be edited afterwards, except by NetApp Support",
      "ends all logins; passwords, directory logins, HTTP Basic, SDK and in-band clients and Unified Manager stop working",
      lacksTokens
        ? "this tool can no longer log in, since this firmware has no access tokens; manage the array in System Manager, and take it out of the document"
        : "this tool will need a new access token, made by someone logged in through SAML",
    ];
    return { differences, effects };
  },

  async write(array) {
    await advising("It needs mappings to Security admin and Monitor.", array.post(enablePath));
  },

  attribute: ({ path }) => (path === enablePath ? "entry" : undefined),
  export: (entries) => ({ saml: { enabled: entries.get(singleEntryKey)?.enabled ?? false } }),
};

async function hasTokens(array: ArrayClient): Promise<boolean> {
  return (await undefinedOnError(array.get(tokenSettingsPath), "unsupported")) !== undefined;
}
