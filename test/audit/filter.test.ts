import { toAuditEntry, hideSecrets } from "../../provider/audit/entry.js";
import { matches, parseDuration, parsePeriod, parseText } from "../../provider/audit/search.js";
import { auditLayouts } from "../../provider/report/audit.js";

const entry = (fields = {}) =>
  toAuditEntry("lab-01", {
    ...{ time: new Date("2030-01-31T08:00:00Z"), user: "jo@corp", authType: "ldap", method: "POST", status: 200 },
    ...{ url: "/devmgr/v2/ldap/a.b(c)", address: "192.0.2.7", source: "Web Services", userAgent: "curl", raw: {} },
    ...fields,
  });
const finds = (text, fields) => matches({ start: -Infinity, end: Infinity, text: parseText(text) }, entry(fields));

test.each([
  ["JO ldap", true],
  ["jo saml", false],
  ['"web services"', true],
  ['"services web"', false],
  ["saml OR ldap", true],
  ["saml or ldap", false],
  ["sam saml OR ldap", false],
  ["jo -curl", false],
  ['jo -"web ui"', true],
  ["a.b(c)", true],
  ["a.*c", false],
  ["[", false],
])("the text %s finds the record: %s", (text, found) => {
  expect(finds(text)).toBe(found);
});

test.each(['"open', '""', "OR a", "a OR", "a OR OR b", " "])("the text '%s' is refused", (text) => {
  expect(() => parseText(text)).toThrow(/\.$/);
});

test("a date stands for its whole day, minute or second in UTC", () => {
  expect(parsePeriod("2030-01-31")).toEqual({ start: Date.UTC(2030, 0, 31), end: Date.UTC(2030, 1, 1) });
  expect(parsePeriod("2030-01-31 08:05").end).toBe(Date.UTC(2030, 0, 31, 8, 6));
  expect(parsePeriod("2030-01-31T08:05:06Z").end).toBe(Date.UTC(2030, 0, 31, 8, 5, 7));
});

test.each(["2030-02-30", "31/01/2030", "2030-01-31T25:00", "2030-01-31T08:00+02:00"])("%s is no date", (text) => {
  expect(() => parsePeriod(text)).toThrow(/UTC/);
});

test("an age counts minutes, hours or days", () => {
  expect(["90m", "24h", "7d"].map(parseDuration)).toEqual([5_400_000, 86_400_000, 604_800_000]);
  for (const text of ["7", "0d", "-1h", "1w"]) expect(() => parseDuration(text)).toThrow(/24h/);
});

test.each([
  ["/login?uid=admin&pwd=a&b=c#d&xsrf=false", "/login?uid=admin&pwd=[hidden]"],
  ["/x?next=%2Flogin%3FPWD%3Dabc", "/x?next=%2Flogin%3FPWD%3D[hidden]"],
  ["https://jo:a@b@host/x", "https://jo:[hidden]@host/x"],
  [
    'set storageArray localUsername="admin" userPassword="a b";',
    'set storageArray localUsername="admin" userPassword=[hidden]',
  ],
  ['{"password": "abc"}', '{"password":[hidden]'],
  ["/local-users/password-length?minimum=15", "/local-users/password-length?minimum=15"],
])("%s is shown as %s", (text, shown) => {
  expect(hideSecrets(text)).toBe(shown);
});

function render(makeLayout, record) {
  const layout = makeLayout(["lab-01"]);
  return layout.entry(record) + (layout.tail?.([]) ?? "");
}

test("a password is in no format, and cannot be searched for", () => {
  const url = "/devmgr/utils/login?uid=admin&pwd=hunter2";
  const fields = { url, raw: { accessedUrl: url, cliCommandExecuted: 'set x password="hunter2"' } };
  for (const layout of Object.values(auditLayouts)) {
    expect(render(layout, entry(fields))).toMatch(/^(?!.*hunter2).*hidden/s);
  }
  expect(finds("hunter2", fields)).toBe(false);
});

test("record text stays text in a terminal, in Markdown and in a spreadsheet", () => {
  const hostile = entry({ user: '=cmd|"x"\n\x1b[2J<b>', userAgent: "@SUM(1)" });
  const shown = (format) => render(auditLayouts[format], hostile);
  expect(shown("text")).toContain('=cmd|"x"\\n\\u001b[2J<b>');
  expect(shown("markdown")).toContain('| =cmd\\|"x"\\\\n\\\\u001b\\[2J\\<b\\> |');
  expect(shown("csv")).toContain(`,"'=cmd|""x""\\n\\u001b[2J<b>",`);
  expect(shown("csv")).toContain(",'@SUM(1),");
  expect(JSON.parse(shown("jsonl")).user).toBe(hostile.user);
});
