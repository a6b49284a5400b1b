import { indexByPattern } from "../../provider/formats/pattern/shortlist.js";
import { compileMappings } from "../../provider/who/effective-roles.js";
import { reviewMappings } from "../../provider/who/findings.js";

const dn = (name) => `CN=${name},OU=Groups,DC=corp`;
const mapping = (pattern, ignoreCase = true) => ({ pattern, ignoreCase, roles: ["storage.monitor"] });
const numbers = (count) => Array.from({ length: count }, (_, index) => index);

/** Every sequence of up to `length` pieces. */
const sequences = (pieces, length) =>
  length === 0 ? [""] : ["", ...sequences(pieces, length - 1).flatMap((start) => pieces.map((piece) => start + piece))];

test("no match is missed, whatever is optional, repeated or one of several", async () => {
  const pieces = ["a", "B", "b?", "a+", "c{0,2}", ".", "|", "(a|bc)", "(ab)*", "(c|)", "(a(b|c)?)+"];
  const mappings = sequences(pieces, 3).map((pattern) => mapping(pattern));
  const expressions = mappings.map(({ pattern }) => new RegExp(`^(?:${pattern})$`, "i"));
  const match = await compileMappings(mappings);
  for (const value of sequences(["A", "b", "c"], 3)) {
    const expected = mappings.filter((_, index) => expressions[index].test(value));
    expect(match([value]).matched.map(({ pattern }) => pattern)).toEqual(expected.map(({ pattern }) => pattern));
  }
});

test.each([
  ["groups", (number) => dn(`team-${number}`)],
  ["patterns", (number) => `cn=team-${number}(-.*)?,ou=Groups,.*`],
  ["patterns that start with a wildcard", (number) => `.*-${number},.*OU=Groups,DC=corp`],
  ["alternatives", (number) => `CN=(team-${number}|crew-${number}),OU=Groups,DC=corp`],
])("of 1,000 %s, a group is held against a few", (_kind, pattern) => {
  const shortlist = indexByPattern(numbers(1000).map((number) => mapping(pattern(number))));
  expect(shortlist(dn("team-742"))).toContainEqual(mapping(pattern(742)));
  expect(shortlist(dn("team-742")).length).toBeLessThan(5);
});

test("each of 1,000 misspelt groups is offered its own among 2,000", async () => {
  const groups = numbers(2000).map((number) => dn(`team-${number}`));
  const mappings = numbers(1000).map((number) => mapping(dn(`tem-${number}`)));
  const findings = await reviewMappings(mappings, { people: [], groups });
  expect(findings.map(({ nearest }) => nearest)).toEqual(groups.slice(0, 1000));
});
