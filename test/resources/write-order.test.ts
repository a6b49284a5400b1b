import { kinds } from "../../provider/resources/kinds.js";
import { inWriteOrder, sectionsInWriteOrder } from "../../scripts/write-order.js";

const exported = (kind) => ({ kind, exportName: kind.name, file: `${kind.name}.ts` });
const existing = kinds.map(exported);
const withNewKind = (kind) => [...existing, exported({ name: "motd", ...kind })];

test("kinds are put in the order of their numbers, however they were found", () => {
  expect(inWriteOrder(existing.toReversed())).toEqual(existing);
});

test.each([
  ["no number", {}, "motd.ts has no writeOrder"],
  ["another's number", { writeOrder: kinds[0].writeOrder }, "and motd.ts both have writeOrder"],
  ["a place after one that can end our access", { writeOrder: 99_999 }, "motd.ts needs a lower writeOrder"],
])("a new kind with %s is refused", (_case, kind, message) => {
  expect(() => inWriteOrder(withNewKind(kind))).toThrow(message);
});

test("a kind without a section is refused, and so is a section without a kind", () => {
  expect(() => sectionsInWriteOrder(withNewKind({ writeOrder: 1 }))).toThrow("no entry in schema/sections.ts");
  const withoutSessions = existing.filter(({ kind }) => kind.name !== "sessions");
  expect(() => sectionsInWriteOrder(withoutSessions)).toThrow("a kind for the section sessions");
});

test("Pulumi writes a section where its last kind stands, so SAML follows the access tokens", () => {
  expect(sectionsInWriteOrder(existing).slice(-2)).toEqual(["accessTokens", "saml"]);
});
