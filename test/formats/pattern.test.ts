import fc from "fast-check";
import { canonicalPattern, compilePattern, escapePattern, asLiteral } from "../../provider/formats/pattern/pattern.js";

const raw = String.raw;

test("every character that the array's manual lists is escaped, and no other", () => {
  expect(escapePattern("\\.[]{}()<>*+-=!?^$|")).toBe(raw`\\\.\[\]\{\}\(\)\<\>\*\+\-\=\!\?\^\$\|`);
  expect(escapePattern("a, b#é&/")).toBe("a, b#é&/");
});

test("any escaped text is its own literal, and matches only itself", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."\\.[]{}()<>*+-=!?^$|QE1a é😀\n") });
  await fc.assert(
    fc.asyncProperty(text, async (literal) => {
      const pattern = escapePattern(literal);
      expect(asLiteral(pattern)).toBe(literal);
      expect(asLiteral(canonicalPattern(pattern))).toBe(literal);
      const grouped = await compilePattern(`(${pattern})`, false);
      expect([grouped.matches(literal), grouped.matches(`${literal}a`)]).toEqual([true, false]);
    }),
    { seed: 1 },
  );
});

test.each([
  ["CN=ops-eu,O=<x>!", "CN=ops-eu,O=<x>!"],
  [raw`^CN\=a\.b$`, "CN=a.b"],
  [raw`CN=\Q(a.*)\E,O=x`, "CN=(a.*),O=x"],
  [raw`\Q1+1`, "1+1"],
  [raw`cost\$`, "cost$"],
  [raw`CN=a\\, b`, raw`CN=a\, b`],
  ...["CN=a.b", "a|b", "a*", raw`\d`, "a$b", "(?i)a", "(a", "a\\"].map((pattern) => [pattern, undefined]),
])("the literal of %s is %s", (pattern, literal) => {
  expect(asLiteral(pattern)).toBe(literal);
});

test.each([
  [raw`CN\=ops\-.*\,O\=x`, "CN=ops-.*,O=x"],
  [raw`\Qa.b\E+`, raw`a\.b+`],
  [raw`(?!CN\=x).*`, "(?!CN=x).*"],
  [raw`a\\=b`, raw`a\\=b`],
  [raw`[a\-z]\-`, raw`[a\-z]-`],
  [raw`(a)\1\x32`, raw`(a)\1\x32`],
  [raw`(?x)a\ b`, raw`(?x)a\ b`],
  [raw`a{1\,2}`, raw`a{1\,2}`],
  [raw`(?\=a)`, raw`(?\=a)`],
])("%s is compared as %s", (pattern, canonical) => {
  expect(canonicalPattern(pattern)).toBe(canonical);
});

test.each([
  ["CN=ops-.*", false, ["CN=ops-eu", "CN=ops-"], ["xCN=ops-eu", "cn=ops-eu"]],
  ["ops", false, ["ops"], ["CN=ops", "ops\n", "OPS"]],
  ["a|ab", false, ["a", "ab"], ["abc"]],
  ["a.", false, ["aé", "a😀"], ["a\n", "a\r", "a\u0085", "a\u2028"]],
  ["(?s)a.", false, ["a\n"], ["a"]],
  [raw`\s\h\v`, false, ["\x0b\xa0\u2028"], ["\xa0 \n"]],
  [raw`[^\W\d]+`, false, ["a_Z"], ["a1", "é"]],
  ["[]a-]+", false, ["]a-"], ["b"]],
  ["ék", true, ["éK"], ["Ék", "é\u212a"]],
  ["é[j-l]", true, ["éK"], ["Ék", "é\u212a"]],
  ["[^a]", true, ["b"], ["A"]],
  ["(a(?i)b)c", false, ["aBc"], ["ABc", "aBC"]],
  ["(?-i:a)b", true, ["aB"], ["Ab"]],
  [raw`\Qab\E{2}`, false, ["abb"], ["abab"]],
  [raw`\x41\u0042\0103\x{44}+?`, false, ["ABCDD"], ["ABC"]],
  [raw`(?<name>\p{L}+)\p{Punct}`, false, ["Müller!"], ["M1!"]],
  ["^a$|^(b$|c)", false, ["a", "b", "c"], ["a\n"]],
  ["CN=svc$,O=x", false, [], ["CN=svc$,O=x", "CN=svc,O=x"]],
])("%s (ignoring case: %s) matches whole values as in Java", async (pattern, ignoreCase, yes, no) => {
  const compiled = await compilePattern(pattern, ignoreCase);
  expect([...yes, ...no].filter((value) => compiled.matches(value))).toEqual(yes);
});

test.each([
  ["ék", true, ["ÉK", "é\u212a"], ["éK", "ek"]],
  ["é[j-l]", true, ["Ék", "é\u212a"], ["éK", "ém"]],
  ["é(?i)ü", false, ["éÜ"], ["Éü", "ÉÜ", "éü"]],
  ["[^ä]", true, ["Ä"], ["ä", "ö"]],
  [raw`\xe4.`, true, ["Äx"], ["äx"]],
  ["\u017f.", true, ["sx", "Sx"], ["\u017fx"]],
  ["σ+", true, ["Σς"], ["σσ"]],
  ["straße", true, ["STRAẞE"], ["STRASSE", "STRAßE"]],
  ["admin", true, ["ADMİN", "admın"], ["ADMIN"]],
  [raw`é\W`, true, ["É-"], ["ék", "és", "éä"]],
  ["ärzte", false, [], ["Ärzte", "ärzte"]],
])(
  "%s (ignoring case: %s) knows which answers depend on folding more than A to Z",
  async (pattern, ignoreCase, yes, no) => {
    const compiled = await compilePattern(pattern, ignoreCase);
    expect([...yes, ...no].filter((value) => compiled.dependsOnCase(value))).toEqual(yes);
  },
);

test("a pattern that would make a backtracking engine hang gets its answer", async () => {
  const compiled = await compilePattern("(a+)+(.*)*b", false);
  expect(compiled.matches(`${"a".repeat(20_000)}bc`)).toBe(false);
});

test.each([
  ["(?!a).*", "look-around"],
  ["(?<=a)b", "look-around"],
  [raw`(a)\1`, "back-reference"],
  ["a*+", "possessive"],
  ["(?>a)", "atomic"],
  ["[a-z&&[^b]]", "intersection"],
  ["[a[b]]", "inside another"],
  [raw`\bops\b.*`, "word boundary"],
  ["(?iu)é", "flag u"],
  ["(?x) a # (", "flag x"],
  [raw`\p{IsLatin}`, "Unicode property"],
  [raw`a$\n`, "$ before its end"],
  ["(^|a){2}", "repeats an anchor"],
  ["a{1001}", "count over"],
  ["((a{100}){100}){100}", "too large"],
  ["(a{50}){50}", "too large"],
  [`${"(".repeat(200)}${")".repeat(200)}`, "nested"],
  [".".repeat(30_000), "characters long"],
])("valid Java that we cannot evaluate is unsupported, with the reason (%#)", async (pattern, reason) => {
  expect(await compilePattern(pattern, false)).toEqual({ unsupported: expect.stringContaining(reason) });
});

test.each([
  ["*", ".* for any text"],
  ["a**", "nothing to repeat"],
  ["CN=(a", "never closed"],
  ["(?=a", "never closed"],
  ["a)", "closes no group"],
  ["[a", "never closed"],
  ["[z-a]", "range"],
  ["a{,2}", "starts no count"],
  ["a{2,1}", "larger number first"],
  ["a\\", "lone backslash"],
  [raw`CORP\jo`, "means nothing"],
  [raw`CORP\users`, "number"],
  ["(?P<n>a)", "no kind of group"],
  ["(?<n>a)(?<n>b)", "two groups"],
])("%s is invalid, as it is to Java", async (pattern, reason) => {
  expect(await compilePattern(pattern, false)).toEqual({ invalid: expect.stringContaining(reason) });
});
