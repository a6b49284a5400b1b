import { sections as schemas } from "../../schema/sections.js";
import { firstRandomSeed } from "./generate/history.js";
import { sections } from "./generate/sections.js";
import { assertions, faultsOf, judge, seedsFrom, unreached } from "./judge.js";

/* Every scenario of generate/scenarios.ts, once, on arrays with the default switches. */

let outcomes;

beforeAll(async () => {
  outcomes = await judge(seedsFrom(0, firstRandomSeed));
}, 900_000);

test.each(assertions)("in every scenario: %s", (assertion) => {
  expect(faultsOf(outcomes, assertion)).toEqual([]);
});

// An assertion that is never put to the test passes. These show that the scenarios do reach what they are named for.

test("every kind of resource drifted, was written, and was then found in sync", () => {
  const samlParts = ["identityProvider", "serviceProviders", "roleMappings", "enabled"].map((part) => `saml.${part}`);
  const resources = [...Object.keys(sections).filter((name) => !["saml", "trustStore"].includes(name)), ...samlParts];
  const cases = [
    ...resources.flatMap((resource) => [`drift in ${resource}`, `wrote ${resource}`]),
    ...Object.keys(sections).map((section) => `in sync with ${section}`),
    "drift in trustedCertificates.reload",
    "remove in trustedCertificates",
  ];
  expect(unreached(outcomes, cases)).toEqual([]);
});

/** The fields of a schema, as paths in which `*` is any entry of a list or map. */
function fieldsOf(schema, path) {
  if (schema["x-content"]) return [path];
  const entry = schema.items?.properties ? schema.items : schema.additionalProperties;
  if (entry) return fieldsOf(entry, [...path, "*"]);
  if (!schema.properties) return [path];
  return Object.entries(schema.properties).flatMap(([name, field]) => fieldsOf(field, [...path, name]));
}

function valuesAt(data, [key, ...rest]) {
  if (key === undefined || data === undefined) return data;
  return key === "*" ? Object.values(data).flatMap((entry) => valuesAt(entry, rest) ?? []) : valuesAt(data[key], rest);
}

test("every field of the document was changed by a plan that was applied", () => {
  const applied = outcomes.filter(({ reached }) => reached.has("applied as admin")).map(({ history }) => history);
  const isChanged = (path) =>
    applied.some(({ start, steps: [{ access }] }) => {
      const [was, is] = [start, access].map((document) => JSON.stringify(valuesAt(document, path)));
      return start[path[0]] && access[path[0]] && was !== is;
    });
  // The controllers' own certificates have histories of their own.
  const fields = Object.entries(schemas).flatMap(([name, schema]) =>
    name === "serverCertificates" ? [] : fieldsOf(schema, [name]),
  );
  expect(fields.length).toBeGreaterThan(50);
  expect(fields.filter((path) => !isChanged(path)).map((path) => path.join("."))).toEqual([]);
});

test("each kind of identity applied a plan, and each assertion had something to judge", () => {
  const cases = [
    "applied as admin",
    "applied as directory user",
    "applied as token",
    "a digest no longer held",
    "two plans had one digest",
    "something was unchecked",
    "legacyInterface did not apply",
    "a fleet's bind failed",
    "a fleet was applied",
    "a retry failed",
    "a retry could have spread an outage",
    "someone else wrote during a run",
    "the impact named someone",
    "a complete answer of who",
    "a complete answer of who --live",
    "a complete answer of who --attribute",
    "a complete answer of who --live --attribute",
  ];
  expect(unreached(outcomes, cases)).toEqual([]);
});

test.each([
  ["own-access", "a directory user removes the only CA"],
  ["own-access", "a directory user breaks their server"],
  ["own-access", "a directory user respells their own group"],
  ["own-access", "a directory user turns on revocation checks"],
  ["own-access", "under SAML the admins' mapping is broken"],
  ["own-access", "under SAML tokens are turned off"],
  ["own-access", "under SAML a controller is renamed"],
  ["lost-trust", "a fleet's only CA is removed"],
  ["lost-trust", "the CA of a TLS syslog target is replaced"],
  ["saml-enable", "SAML is enabled without lifting the guard"],
  ["saml-enable", "SAML is enabled without a passed test"],
  ["saml-enable", "SAML is enabled with tokens off"],
  ["saml-enable", "SAML is changed and enabled in one run"],
  ["saml-enable", "SAML is edited by someone else after its test"],
  ["saml-enable", "SAML is edited after its test while a controller is down"],
  ["suspect-password", "a password was not expanded"],
  ["empty-password", "a password is empty"],
  ["a check before the first write", "the last syslog target of a full log is removed"],
])("%s stops every variant of: %s", (guard, scenario) => {
  const variants = outcomes.filter(({ history }) => history.scenario === scenario);
  expect(new Set(variants.map(({ reached }) => reached.has(`stopped by ${guard}`)))).toEqual(new Set([true]));
});
