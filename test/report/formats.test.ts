import { DOMParser } from "@xmldom/xmldom";
import { emptyResult } from "../../provider/plan/draft.js";
import { exitCodeOf, reportOf } from "../../provider/engine/plan.js";
import { csvLine } from "../../provider/report/escape.js";
import { renderers } from "../../provider/report/formats.js";
import { listMessages } from "../../provider/report/messages.js";

const cause = (user) => ({
  user,
  address: "192.0.2.7",
  time: "2026-12-18T09:14:00.000Z",
  request: "POST x",
  namesEntry: true,
});
const change = (fields = {}) => ({
  resource: "auditLog",
  action: "update",
  differences: [
    { field: "level", from: "all", to: "writeOnly" },
    { field: "maxRecords", from: 500, to: 600 },
  ],
  effects: [],
  widensAccess: false,
  ...fields,
});
const array = (name, changes, fields = {}) => ({
  ...emptyResult(name),
  status: changes.length ? "differs" : "in-sync",
  changes,
  ...fields,
});
const render = (format, arrays, options = {}) =>
  [...renderers[format](reportOf("drift", arrays), { colour: false, ...options })].join("");

test.each([0, 1, 3])("the JSON of %i arrays is made an array at a time, and adds up to the whole report", (count) => {
  const arrays = Array.from({ length: count }, (_, index) => array(`lab-${index}]`, [change()]));
  const report = reportOf("plan", arrays);
  const pieces = [...renderers.json(report)];
  expect(pieces.join("")).toBe(`${JSON.stringify(report, undefined, 2)}\n`);
  expect(pieces.filter((piece) => piece.includes('"name"'))).toHaveLength(count);
});

test("identical changes are shown once, with each array's own cause, and what widens access first", () => {
  const rogue = change({
    resource: "directoryServers",
    entry: "rogue",
    action: "remove",
    differences: [],
    widensAccess: true,
    cause: null,
  });
  const text = render("text", [
    array("a", []),
    array("b", [change({ cause: cause("jo") })]),
    array("c", [change({ cause: cause("sam") })]),
    array("d", [rogue, change({ cause: cause("jo") })]),
    array("e", []),
  ]);
  expect(text.replace(/(\S) {2,}/g, "$1  ")).toBe(`d
  - directoryServers.rogue  widens access; no matching write found in the audit log
  ~ auditLog  last written by jo from 192.0.2.7, 2026-12-18 09:14 UTC
      level: all → writeOnly
      maxRecords: 500 → 600
b, c
  ~ auditLog
      as on d
      b: last written by jo from 192.0.2.7, 2026-12-18 09:14 UTC
      c: last written by sam from 192.0.2.7, 2026-12-18 09:14 UTC
a, e  in sync

5 arrays: 3 drifted, 2 in sync. 0 to add, 3 to update, 1 to remove.
`);
});

describe("what was not checked", () => {
  const reason = "The array cannot reach it.";
  const unchecked = [{ code: "directory-test-failed", resource: "directoryServers.corp", reason }];
  const arrays = [
    array("a", [], { warnings: ["Its clock is off."] }),
    array("b", [], { unchecked, warnings: [reason] }),
    array("c", [], { unchecked: [{ code: "nothing-declared", reason: "It manages nothing." }] }),
    array("d", [], { unchecked }),
  ];

  test("keeps arrays apart in text, qualifies their verdict, and is counted", () => {
    expect(render("text", arrays)).toBe(`b, d  in sync, not fully checked
  ? directoryServers.corp: not checked: The array cannot reach it. [directory-test-failed]
c  in sync, not fully checked
  ? not checked: It manages nothing. [nothing-declared]
a  in sync

4 arrays: 4 in sync; 3 not fully checked. 0 to add, 0 to update, 0 to remove.
`);
  });

  test.each(["markdown", "junit"])(
    "is in %s once, also where a warning repeats it, beside other warnings",
    (format) => {
      const text = render(format, arrays.slice(0, 2));
      expect([text.split(reason).length - 1, text.split("Its clock is off.").length - 1]).toEqual([1, 1]);
    },
  );

  test("is one warning where there is no plan to show it, as in Pulumi", () => {
    expect(listMessages(arrays[1])).toEqual([
      { level: "warning", text: `b: directoryServers.corp: not checked: ${reason} [directory-test-failed]` },
    ]);
  });

  test("fails only a strict run, also where there is drift, and a warning does not", () => {
    const drifted = array("e", [change()], { unchecked });
    const codes = (some) => [false, true].map((strict) => exitCodeOf(reportOf("drift", some), { strict }));
    expect([arrays, [drifted], arrays.slice(0, 1)].map(codes)).toEqual([
      [0, 1],
      [2, 1],
      [0, 0],
    ]);
    expect(render("junit", [...arrays, drifted])).toContain('tests="5" failures="1" errors="0"');
    expect(render("junit", [...arrays, drifted], { strict: true })).toContain('tests="5" failures="1" errors="3"');
  });
});

describe("values that would print alike", () => {
  const linesOf = (differences) =>
    render("text", [array("a", [change({ differences })])])
      .split("\n")
      .slice(2, -3)
      .map((line) => line.trim());

  test.each([
    ["OU=Ops ", "OU=Ops", '"OU=Ops " → "OU=Ops"'],
    ["OU=a\u00a0b", "OU=a b", '"OU=a\\u00a0b" → "OU=a b"'],
    ["OU=a\u00adb", "OU=c", '"OU=a\\u00adb" → OU=c'],
    ["OU=a\u0308rzte", "OU=\u00e4rzte", '"OU=a\\u0308rzte" → "OU=\\u00e4rzte"'],
    ["OU=\u0430dmins", "OU=admins", '"OU=\\u0430dmins" → "OU=admins"'],
    ["OU=a\u2013b", "OU=a-b", '"OU=a\\u2013b" → "OU=a-b"'],
    ["a\u201ab", "a,b", '"a\\u201ab" → "a,b"'],
    ["adm\u0131n", "admin", '"adm\\u0131n" → "admin"'],
    ["\u0585ps", "ops", '"\\u0585ps" → "ops"'],
    ["a\nb", "a\\nb", '"a\\nb" → "a\\\\nb"'],
    [["a, b"], ["a", "b"], '["a, b"] → ["a","b"]'],
    [["a ", "b"], ["a", "b"], '"a ", b → "a", b'],
    ["(none)", null, '"(none)" → (none)'],
    ["OU=ärzte", "OU=Ärzte", "OU=ärzte → OU=Ärzte"],
  ])("are told apart, and others left as they are: %j and %j", (from, to, line) => {
    expect(linesOf([{ field: "f", from, to }])).toEqual([`f: ${line}`]);
  });

  test("have their invisible characters shown in an entry's name too, and kept as they are in data", () => {
    const entry = "a\u00a0\u{e0041}";
    for (const format of ["text", "markdown", "junit"]) {
      expect(render(format, [array("a", [change({ entry })])])).toContain("a\\u00a0\\udb40\\udc41");
    }
    expect(csvLine([entry])).toBe(`${entry}\r\n`);
  });

  test("are told apart as the groups of two mappings", () => {
    const differences = [
      { field: "roleMappings", subject: "CN=a\u0308", from: ["none"], to: null },
      { field: "roleMappings", subject: "CN=\u00e4", from: null, to: ["none"] },
    ];
    expect(linesOf(differences)).toEqual(['- "CN=a\\u0308": none', '+ "CN=\\u00e4": none']);
  });
});

describe("text from users and arrays stays text", () => {
  const hostile = '\x1b[2J\x9b\u202e\n```\n::error::<img src=x> [a](http://b) @team ]]> "&\0';
  const differences = [{ field: "roleMappings", subject: hostile, from: ["none"], to: null }];
  const arrays = [
    array(hostile, [change({ entry: hostile, differences, cause: cause(hostile) })]),
    array("broken", [], { status: "failed", errors: [{ code: "refused", message: hostile }] }),
    array("fine", [], {
      warnings: [`a ${hostile}`],
      unchecked: [
        {
          code: "stale-data",
          resource: hostile,
          reason: hostile,
          waiver: { reason: hostile, until: "2999-01-01", ended: false },
        },
      ],
    }),
  ];

  test.each(Object.keys(renderers))("%s has no control character and no forged line", (format) => {
    const text = render(format, arrays);
    expect(text.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(format === "junit" ? "" : text).not.toMatch(/^::error/m);
  });

  test("in Markdown it makes no markup, and cannot close its code block", () => {
    const [before, fence, , after] = render("markdown", arrays).split(/^(`{3,})(?:diff)?\n([^]*?)^\1$/m);
    expect(fence).toBe("````");
    expect(before + after).not.toMatch(/(?<!\\)[<[`]|@team|http:/);
  });

  test("in JSON it comes back whole", () => {
    expect(JSON.parse(render("json", arrays)).arrays[0].name).toBe(hostile);
  });

  test("JUnit is well-formed, with a failure for drift and an error for a failed array", () => {
    const onError = (_level, message) => {
      throw new Error(message);
    };
    const document = new DOMParser({ onError }).parseFromString(render("junit", arrays), "text/xml");
    const counts = ["testcase", "failure", "error", "img"].map((tag) => document.getElementsByTagName(tag).length);
    expect(counts).toEqual([3, 1, 1, 0]);
    expect(document.getElementsByTagName("failure")[0].textContent).toContain("<img src=x>");
  });

  test("in CSV it is no formula and no further cell", () => {
    expect(csvLine(["=1+1", " @x", "-2", -2, 'a,"b"', "c;d"])).toBe(`'=1+1,' @x,'-2,-2,"a,""b""","c;d"\r\n`);
  });
});
