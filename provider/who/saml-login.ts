// What a SAML login gets. Only the identity provider knows who has which attribute, so attributes stand for people.
import { compileMappings } from "./match-mappings.js";
import { describeMapping, type RoleMapping } from "../resources/role-mappings.js";
import { answerOf, matchesOf, verdictOf, type Answer, type Holder } from "./answer.js";
import { behind } from "./restrictions.js";
import { describeCaseDoubt, unreadablePatterns } from "./directories.js";
import { compareText, isUndecided, standingOf } from "./effective-roles.js";
import { notManaged, supersededNote, type LoginSettings } from "./login-settings.js";

export interface Attribute {
  name: string;
  value: string;
}

/** One row for each mapping, in place of people. */
export function samlTable({ samlMappings, barriers }: LoginSettings): Answer {
  if (!samlMappings) return answerOf({ notes: [supersededNote], unknown: [notManaged("saml.roleMappings")] });
  // Another mapping may make the same person a Security admin, so no barrier surely stops them.
  const doubtful = barriers.map((barrier) => ({ ...barrier, certain: false }));
  const people = samlMappings.map((mapping): Holder => {
    const standing = behind(standingOf({ matched: [mapping] }), doubtful);
    const verdict = verdictOf(standing);
    const byItself =
      standing.possible.length > 0 ? {} : { canLogIn: null, reason: "they need a role from another mapping" };
    return { name: anyoneWith(describeMapping(mapping)), source: "saml", ...verdict, ...byItself };
  });
  return answerOf({ people: people.sort((a, b) => compareText(a.name, b.name)), notes: [supersededNote] });
}

export function anyoneWith(mapping: string): string {
  return `anyone with ${mapping}`;
}

/** Explains a SAML login by someone for whom the identity provider sends these attributes. */
export async function explainAttributes(attributes: Attribute[], ways: LoginSettings, label?: string): Promise<Answer> {
  if (!ways.samlMappings) return answerOf({ unknown: [notManaged("saml.roleMappings")] });
  const matched: RoleMapping[] = [];
  const undecided: RoleMapping[] = [];
  const doubts: string[] = [];
  for (const mapping of ways.samlMappings) {
    const outcome = await tryMapping(mapping, attributes);
    if (outcome === true) matched.push(mapping);
    if (typeof outcome !== "string") continue;
    undecided.push(mapping);
    doubts.push(outcome);
  }
  const standing = behind(standingOf({ matched, undecided }), ways.barriers);
  const given = attributes.map(({ name, value }) => `${name} = ${value}`);
  const holder: Holder = {
    name: label ?? `someone with ${given.join(" and ")}`,
    source: "saml",
    ...verdictOf(standing),
    ...(!ways.samlEnabled && standing.possible.length > 0 && { canLogIn: false, reason: "SAML is not enabled" }),
    groups: given,
    matched: matchesOf(standing),
  };
  return answerOf({ people: [holder], unknown: isUndecided(standing) ? doubts : [] });
}

/** Whether the mapping matches, or why that is not known. */
async function tryMapping(mapping: RoleMapping, attributes: Attribute[]): Promise<boolean | string> {
  const evaluate = await compileMappings([mapping]);
  const loosely = (name = ""): string => name.trim().toLowerCase();
  const similar = attributes.filter(({ name }) => loosely(name) === loosely(mapping.attribute));
  const valuesOf = (some: Attribute[]): string[] => some.map(({ value }) => value);
  if (evaluate(valuesOf(similar.filter(({ name }) => name === mapping.attribute))).matched.length > 0) return true;

  const { matched, undecided } = evaluate(valuesOf(similar));
  if (matched.length > 0) {
    return `the attribute's name in ${describeMapping(mapping)} is spelt otherwise than the one given, and whether an array ignores that is not known; spell it exactly as the identity provider does`;
  }
  if (undecided.length === 0) return false;
  const [unreadable] = await unreadablePatterns([mapping]);
  return unreadable ?? describeCaseDoubt(mapping, "these attributes");
}
