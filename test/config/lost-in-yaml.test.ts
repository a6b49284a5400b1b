import { Problems } from "../../provider/config/problems.js";
import { parseYaml } from "../../provider/config/yaml/parse.js";

function problemsIn(text) {
  const problems = new Problems("access.yaml");
  parseYaml(text, problems);
  return problems.list();
}

test("a second << in a map gets a warning, and a list of maps does not", () => {
  const anchors = "a: &a { x: { one: 1 } }\nb: &b { x: { two: 2 } }\nc:\n";
  expect(problemsIn(`${anchors}  <<: *a\n  <<: *b\n`)).toMatchObject([
    { severity: "warning", line: 5, message: expect.stringContaining("<<: [*first, *second]") },
  ]);
  expect(problemsIn(`${anchors}  <<: [*a, *b]\n`)).toEqual([]);
});

test.each([
  "reason: See ticket #4711",
  "reason: See ticket # 4711",
  "reason: See\n  ticket #INC-4711\r\n",
  "text: Ask in #storage-4711",
  "password: 12 #4711",
  "group: Team #4711",
])("%j gets a warning that quotes nothing", (text) => {
  const problems = problemsIn(text);
  expect(problems).toMatchObject([{ severity: "warning", line: 1, message: expect.stringContaining("cut short") }]);
  expect(problems[0].message).not.toContain("4711");
});

test.each([
  "reason: Lab only # agreed with Jo",
  "reason: 'See ticket #4711' #4712",
  "reason: See ticket#4711",
  "reason: Lab only\n  #4711",
  "idleMinutes: 15 #4711",
  "group: CN=Ops,DC=corp #4711",
])("%j loses nothing", (text) => {
  expect(problemsIn(text)).toEqual([]);
});
