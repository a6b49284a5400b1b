import { localUserRoles } from "../../schema/roles.js";
import type { BindBudget } from "../directory/bind-budget.js";
import type { Answer } from "./answer.js";
import { createDirectories } from "./directories.js";
import { explainPerson } from "./person.js";
import { explainAttributes, type Attribute } from "./saml-login.js";
import { createTabulator } from "./table.js";
import type { LoginSettings } from "./login-settings.js";

/** With neither field, the question is about everyone. */
export interface Question {
  /** One login: `user@domain`, or a local user. */
  person?: string;
  /** What the identity provider sends in a SAML login. */
  attributes?: Attribute[];
}

/** What `readLoginSettings` has to read for this question. A local user and a SAML login are not worth a bind. */
export function settingsNeededFor({ person, attributes }: Question): { withSaml: boolean; withDirectories: boolean } {
  const withSaml = attributes !== undefined;
  return { withSaml, withDirectories: !withSaml && !Object.hasOwn(localUserRoles, person ?? "") };
}

/** Answers the question for any settings. However often it is called, it asks a directory the same thing only once. */
export function createAnswerer(
  { person, attributes }: Question,
  binds: BindBudget,
): (ways: LoginSettings) => Promise<Answer> {
  if (attributes) return (ways) => explainAttributes(attributes, ways, person);
  const directories = createDirectories(binds);
  return person === undefined ? createTabulator(directories) : (ways) => explainPerson(person, ways, directories);
}
