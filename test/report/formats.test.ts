import { DOMParser } from "@xmldom/xmldom";
import { emptyResult } from "../../provider/plan/plan.js";
import { reportOf } from "../../provider/plan/summary.js";
import { csvLine } from "../../provider/report/escape.js";
import { renderers } from "../../provider/report/formats.js";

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
const render = (format, arrays) => renderers[format](reportOf("drift", arrays), { colour: false });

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
  ~ auditLog  changed by jo from 192.0.2.7, 2026-12-18 09:14 UTC
      level: all → writeOnly
      maxRecords: 500 → 600
b, c
  ~ auditLog
      as on d
      b: changed by jo from 192.0.2.7, 2026-12-18 09:14 UTC
      c: changed by sam from 192.0.2.7, 2026-12-18 09:14 UTC
a, e  in sync

5 arrays: 3 drifted, 2 in sync. 0 to add, 3 to update, 1 to remove.
`);
});

describe("text from users and arrays stays text", () => {
  const hostile = '\x1b[2J\x9b\u202e\n```\n::error::<img src=x> [a](http://b) @team ]]> "&\0';
  const differences = [{ field: "roleMappings", subject: hostile, from: ["none"], to: null }];
  const arrays = [
    array(hostile, [change({ entry: hostile, differences, cause: cause(hostile) })]),
    array("broken", [], { status: "failed", errors: [{ code: "refused", message: hostile }] }),
    array("fine", []),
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
