// What a SAML login gets. Only the identity provider knows who has which attribute, so attributes stand for people.
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import {
  accessFieldsOf,
  accessFieldsOfMapping,
  answerOf,
  describeMatches,
  type Answer,
  type Holder,
} from "./answer.js";
import { compareText, compileMappings, decideRoles, isUndecided } from "./effective-roles.js";
import { notManaged, samlEnabledNote, type LoginSettings } from "./login-settings.js";
import { applyRestrictions } from "./restrictions.js";
import { describeCaseDoubt, unreadablePatterns } from "./unknowns.js";

export interface Attribute {
  name: string;
  value: string;
}

/** One row for each mapping, in place of people. */
export function listSamlMappings({ samlMappings, restrictions }: LoginSettings): Answer {
  if (!samlMappings) return answerOf({ notes: [samlEnabledNote], unknown: [notManaged("saml.roleMappings")] });
  const people = samlMappings.map((mapping): Holder => ({
    name: anyoneWith(describeMapping(mapping)),
    source: "saml",
    ...accessFieldsOfMapping(mapping, restrictions),
  }));
  return answerOf({ people: people.sort((a, b) => compareText(a.name, b.name)), notes: [samlEnabledNote] });
}

export function anyoneWith(mapping: string): string {
  return `anyone with ${mapping}`;
}

/** Explains a SAML login by someone for whom the identity provider sends these attributes. */
export async function explainAttributes(
  attributes: Attribute[],
  settings: LoginSettings,
  label?: string,
): Promise<Answer> {
  if (!settings.samlMappings) return answerOf({ unknown: [notManaged("saml.roleMappings")] });
  const matched: RoleMapping[] = [];
  const undecided: RoleMapping[] = [];
  const doubts: string[] = [];
  for (const mapping of settings.samlMappings) {
    const outcome = await tryMapping(mapping, attributes);
    if (outcome === true) matched.push(mapping);
    else if (outcome) {
      undecided.push(mapping);
      doubts.push(outcome.doubt);
    }
  }
  const roles = applyRestrictions(decideRoles({ matched, undecided }), settings.restrictions);
  const given = attributes.map(({ name, value }) => `${name} = ${value}`);
  const holder: Holder = {
    name: label ?? `someone with ${given.join(" and ")}`,
    source: "saml",
    ...accessFieldsOf(roles),
    ...(!settings.samlEnabled && roles.possible.length > 0 && { canLogIn: false, reason: "SAML is not enabled" }),
    groups: given,
    matched: describeMatches(roles),
  };
  return answerOf({ people: [holder], unknown: isUndecided(roles) ? doubts : [] });
}

/** Whether the mapping matches, or why that is not known. */
async function tryMapping(mapping: RoleMapping, attributes: Attribute[]): Promise<boolean | { doubt: string }> {
  const match = await compileMappings([mapping]);
  const valuesNamed = (isName: (name: string) => boolean): string[] =>
    attributes.filter(({ name }) => isName(name)).map(({ value }) => value);
  if (match(valuesNamed((name) => name === mapping.attribute)).matched.length > 0) return true;

  const normalise = (name = ""): string => name.trim().toLowerCase();
  const { matched, undecided } = match(valuesNamed((name) => normalise(name) === normalise(mapping.attribute)));
  if (matched.length > 0) {
    const doubt = `the attribute's name in ${describeMapping(mapping)} is spelt otherwise than the one given, and whether an array ignores that is not known; spell it exactly as the identity provider does`;
    return { doubt };
  }
  if (undecided.length === 0) return false;
  const [unreadable] = await unreadablePatterns([mapping]);
  return { doubt: unreadable ?? describeCaseDoubt(mapping, "these attributes") };
}
