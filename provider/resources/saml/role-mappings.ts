import type { Access } from "../../../schema/access.js";
import type { Desired } from "../../../schema/desired.js";
import { identityProviderPath } from "../../api/paths.js";
import { escapePattern } from "../../formats/pattern/pattern.js";
import { singleEntryKey, singleEntry, type Kind } from "../kind.js";
import {
  compareMappings,
  endsOtherLogins,
  exportMappings,
  groupMappings,
  refusalWithoutMonitor,
  type RoleMapping,
} from "../role-mappings.js";
import { readSaml, writeMappings } from "./configuration.js";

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
  // It follows the identity provider, under which the array stores the mappings.
  writeOrder: 900,
  declared: (access) => singleEntry(declaredSamlMappings(access)),

  async read(array, { unchecked }) {
    const [identityProvider, ...others] = (await readSaml(array)).identityProviders;
    for (const { entityId } of others) {
      unchecked?.(
        "second-identity-provider",
        "saml.roleMappings",
        `The mappings of a second identity provider, ${entityId}, were not compared. Declare saml.identityProvider to remove it.`,
      );
    }
    return new Map(identityProvider ? [[singleEntryKey, identityProvider.mappings]] : []);
  },

  compare: (want = [], have = []) => ({
    differences: compareMappings(want, have),
    effects: have.length > 0 ? [endsOtherLogins] : [],
    refusal: refusalWithoutMonitor(want),
  }),

  write: (array, want) => writeMappings(array, [...groupMappings(want).values()]),

  attribute: ({ path }) => (path.startsWith(identityProviderPath) && !path.endsWith("/test") ? "entry" : undefined),

  export(entries) {
    const have = entries.get(singleEntryKey);
    return have ? { saml: { roleMappings: exportSamlMappings(have) } } : {};
  },
};

export function exportSamlMappings(mappings: RoleMapping[]): NonNullable<Access["saml"]>["roleMappings"] {
  return exportMappings(mappings).map(({ attribute = "", literal, pattern, roles }) => ({
    attribute,
    ...(literal === undefined ? { valuePattern: pattern } : { value: literal }),
    roles,
  }));
}
