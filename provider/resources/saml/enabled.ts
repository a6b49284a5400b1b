import { aboutPath } from "../../api/identify.js";
import { advising } from "../../api/refusal.js";
import { only, single, type Kind } from "../kind.js";
import { readSaml } from "./configuration.js";

const enablePath = "saml/enable";

export const samlEnabled: Kind<boolean, boolean> = {
  name: "saml.enabled",
  last: true,
  irreversible: true,
  declared: ({ saml }) => single(saml?.enabled),

  async read(array) {
    // Enabling ends our own login, and this needs none.
    const told = (await array.get(aboutPath, { anonymous: true })).find("samlEnabled")?.boolean();
    return new Map([[only, told ?? (await readSaml(array)).enabled]]);
  },

  compare(want = false, have = false) {
    if (want === have) return { differences: [] };
    const differences = [{ field: "enabled", from: have, to: want }];
    if (have)
      return {
        differences,
        refusal: "SAML is enabled, and only NetApp Support can turn it off. Declare `enabled: true`.",
      };
    const effects = [
      "cannot be undone, and the identity provider cannot be edited afterwards, except by NetApp Support",
      "ends all logins; passwords, directory logins, HTTP Basic, SDK and in-band clients and Unified Manager stop working",
      "this tool will need a new access token, made by someone logged in through SAML",
    ];
    return { differences, effects };
  },

  async write(array) {
    await advising("It needs mappings to Security admin and Monitor.", array.post(enablePath));
  },

  attribute: ({ path }) => (path === enablePath ? "entry" : undefined),
  export: (entries) => ({ saml: { enabled: entries.get(only) ?? false } }),
};
