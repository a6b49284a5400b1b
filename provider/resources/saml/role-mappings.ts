import type { Desired } from "../../../schema/desired.js";
import { escapePattern } from "../../identity/pattern.js";
import { arrayIsLooser } from "../difference.js";
import { only, single, type Kind } from "../kind.js";
import {
  compareMappings,
  endsOtherLogins,
  exportMappings,
  groupMappings,
  refusalWithoutMonitor,
  type RoleMapping,
} from "../role-mappings.js";
import { forgetLoginTest, identityProviderPath, readSaml, writeMappings } from "./configuration.js";

export function declaredSamlMappings({ saml }: Desired): RoleMapping[] | undefined {
  return saml?.roleMappings?.map(({ attribute, value = "", valuePattern, roles }) => ({
    attribute,
    pattern: valuePattern ?? escapePattern(value),
    ignoreCase: false,
    roles,
  }));
}

export const samlRoleMappings: Kind<RoleMapping[], RoleMapping[]> = {
  name: "saml.roleMappings",
  declared: (access) => single(declaredSamlMappings(access)),

  async read(array) {
    const [identityProvider] = (await readSaml(array)).identityProviders;
    return new Map(identityProvider ? [[only, identityProvider.mappings]] : []);
  },

  compare: (want = [], have = []) => ({
    differences: compareMappings(want, have),
    effects: have.length > 0 ? [endsOtherLogins] : [],
    refusal: refusalWithoutMonitor(want),
  }),

  async write(array, want, have = []) {
    if (arrayIsLooser(compareMappings(want, have))) await forgetLoginTest(array);
    await writeMappings(array, [...groupMappings(want).values()]);
  },

  attribute: ({ path }) => (path.startsWith(identityProviderPath) && !path.endsWith("/test") ? "entry" : undefined),

  export(entries) {
    const have = entries.get(only);
    if (!have) return {};
    const roleMappings = exportMappings(have).map(({ attribute = "", literal, pattern, roles }) => ({
      attribute,
      ...(literal === undefined ? { valuePattern: pattern } : { value: literal }),
      roles,
    }));
    return { saml: { roleMappings } };
  },
};
