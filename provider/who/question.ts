// Answers the questions of `who`. A question is about everyone, about one password login, or about one SAML login.
import { localUserRoles } from "../../schema/roles.js";
import type { BindBudget } from "../directory/bind-budget.js";
import type { Answer } from "./answer.js";
import { createDirectories } from "./directories.js";
import { explainPerson } from "./explain-person.js";
import { explainAttributes, type Attribute } from "./saml-login.js";
import { createLister } from "./list-everyone.js";
import type { LoginSettings } from "./login-settings.js";

/** With neither field, the question is about everyone. */
export interface Question {
  /** One login: `user@domain`, or a local user. */
  person?: string;
  /** What the identity provider sends in a SAML login. */
  attributes?: Attribute[];
}

/** What `readLoginSettings` has to read for this question. A local user and a SAML login need no test of a directory. */
export function settingsNeededFor({ person, attributes }: Question): { withSaml: boolean; withDirectories: boolean } {
  const withSaml = attributes !== undefined;
  return { withSaml, withDirectories: !withSaml && !Object.hasOwn(localUserRoles, person ?? "") };
}

/** Gives a function that answers the question for one array's settings. It never asks a directory the same thing twice. */
export function createAnswerer(
  { person, attributes }: Question,
  binds: BindBudget,
): (settings: LoginSettings) => Promise<Answer> {
  if (attributes) return (settings) => explainAttributes(attributes, settings, person);
  const directories = createDirectories(binds);
  if (person === undefined) return createLister(directories, { withDetails: false });
  return (settings) => explainPerson(person, settings, directories);
}
