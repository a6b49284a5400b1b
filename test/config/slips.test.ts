import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadFile, loadObject } from "../../provider/config/load.js";
import { describeProblem } from "../../provider/config/problems.js";
import { readCertificates } from "../../provider/formats/certificate.js";
import { root, useFolder } from "../helpers/command.js";

const head = `version: 1
arrays:
  lab:
    controllers: [lab-a.example.com]
    auth: { password: { env: PASSWORD } }
`;

async function load(content, files = {}) {
  const folder = useFolder({ "access.yaml": content, ...files });
  const loaded = await loadFile(join(folder, "access.yaml"), { env: { PASSWORD: "secret", CA: "/etc/ca.pem" } });
  const lines = loaded.problems.map((problem) => describeProblem(problem).replaceAll(`${folder}/`, ""));
  return { array: loaded.arrays[0], lines };
}

const withAccess = (lines) => `${head}    access:\n${lines.replace(/^/gm, "      ")}\n`;
const withAuth = (auth) => head.replace("{ password: { env: PASSWORD } }", auth);
const withServer = (fields) =>
  withAccess(`directoryServers:\n  corp: { url: "ldap://dc:389", domains: [corp], ${fields} }`);
const withBanner = (text) => withAccess(`loginBanner:\n  text: ${text}`);
const withCa = (pem) => withAccess(`trustedCertificates:\n  ca:\n    pem: ${pem}`);
const onlyLine = (...parts) => [expect.stringMatching(new RegExp(parts.map((part) => part.source).join(".*")))];

describe("a file's name in place of its content", () => {
  const provider = (fields) => withAccess(`saml: { identityProvider: { ${fields} } }`);

  test.each([
    ["metadata", provider("metadata: idp.xml"), "{ file: idp.xml }"],
    ["metadata's address", provider('metadata: "https://idp.example.com/idp.xml"'), "Download it, and write { file:"],
    ["a signing certificate", provider("entityId: a, signOnUrl: b, signingCertificates: a.cer"), "{ file: a.cer }"],
    ["a CA", withCa("ca.pem"), "{ file: ca.pem }"],
    ["a Windows path", withCa("C:\\My CAs\\ca.p7b"), "{ file: 'C:\\My CAs\\ca.p7b' }"],
    ["a name that could be a secret", withCa("hunter2"), "{ file: PATH }"],
    ["a variable that holds a path", withCa("{ env: CA }"), "{ file: /etc/ca.pem }"],
    ["the controllers' CA", `${head}    tls: { ca: certs/ca.crt }\n`, "{ file: certs/ca.crt }"],
  ])("for %s is one error, with what to write", async (_name, document, advice) => {
    const { lines, array } = await load(document);
    expect([lines, array]).toEqual([[expect.stringContaining(advice)], undefined]);
  });

  test.each(["banner.txt", "./motd", "Login banner.txt"])("is refused as a banner if %s exists", async (name) => {
    const { lines } = await load(withBanner(name), { [name]: "Authorised use only" });
    expect(lines).toEqual(onlyLine(/error: /, /write \{ file: /, /quote it/));
  });

  test.each([
    ["banner.txt", {}, "banner.txt"],
    ["/etc/no-such-banner", {}, "/etc/no-such-banner"],
    ['"banner.txt"', { "banner.txt": "x" }, "banner.txt"],
    ["NOTICE", { NOTICE: "x" }, "NOTICE"],
  ])("is taken with a warning as the banner %s, which may be meant", async (written, files, text) => {
    const { lines, array } = await load(withBanner(written), files);
    expect([lines, array.access.loginBanner]).toEqual([onlyLine(/warning: /, /write \{ file: /), { text }]);
  });

  test("gets a warning as a program's banner", async () => {
    const lab = { controllers: ["a"], auth: { token: "t" }, access: { loginBanner: { text: "banner.txt" } } };
    const { problems } = await loadObject({ version: 1, arrays: { lab } });
    expect(problems).toMatchObject([{ severity: "warning", message: expect.stringContaining("{ file: banner.txt }") }]);
  });

  test.each(["Read policy.txt", "Restricted", "example.com", "https://example.com/terms.html"])(
    "is not suspected in the banner %s",
    async (text) => expect((await load(withBanner(text))).lines).toEqual([]),
  );

  test("is not repeated from a secret", async () => {
    const { lines } = await load(withAuth("{ password: hunter2.txt }"));
    expect(lines).toEqual(onlyLine(/warning: /, /If it names a file, write \{ file: PATH \}/));
    expect(lines[0]).not.toContain("hunter2");
  });
});

test("a .p7b chain is read as trusted certificates and as the controllers' CA", async () => {
  const chain = readFileSync(join(root, "test/fixtures/certificates/chain.p7b"));
  const document = `${withCa("{ file: chain.p7b }")}    tls: { ca: { file: chain.p7b } }\n`;
  const { array } = await load(document, { "chain.p7b": chain });
  const pems = readCertificates(chain).map(({ pem }) => pem);
  expect(pems).toHaveLength(3);
  expect([array.connection.tls.ca, array.access.trustedCertificates.ca.pem]).toEqual([pems.join(""), pems.join("")]);
});

describe("a comma in a value without quotes inside { }", () => {
  const mapping = (group) => `searchBase: DC=corp, roleMappings: [{ group: ${group}, roles: [Monitor] }]`;

  test.each([
    ["searchBase: DC=corp,DC=corp,DC=corp, roleMappings: []", /corp\.searchBase/],
    [mapping("CN=Ops,OU=Groups,DC=corp"), /\[0\]\.group/],
    [mapping("CN=Sales\\, EMEA,DC=corp"), /\[0\]\.group/],
    ["searchBase: DC=a, roleMappings: [], bind: { user: CN=b,DC=a, password: { env: PASSWORD } }", /bind\.user/],
  ])("is one error for the DN in %s", async (fields, place) => {
    expect((await load(withServer(fields))).lines).toEqual(onlyLine(/error: /, place, /DN is cut short\. Quote it/));
  });

  test.each(["", "    wwn: 1\n"])(
    "is one error for a DN that a comment cuts short, with %j after it",
    async (after) => {
      const { lines } = await load(withServer(mapping("CN=Team #1,DC=corp")) + after);
      expect(lines).toEqual(onlyLine(/^access.yaml:8:\d+: error: /, /starts a comment/, /Quote it/));
    },
  );

  test("is one error in a banner", async () => {
    const { lines } = await load(withAccess("loginBanner: { text: Keep out, stranger, or else }"));
    expect(lines).toEqual(onlyLine(/error: /, /text: /, /quote it/));
  });

  test.each(["a,hunter2,hunter2", "a=b,hunter2=c", "a,usernam"])("shows no part of the password %s", async (text) => {
    const { lines } = await load(withAuth(`{ password: ${text} }`));
    expect(lines).toContainEqual(expect.stringMatching(/error: .*password: .*quote it/));
    expect(lines.join()).not.toMatch(/hunter2|usernam/);
  });

  test("is not blamed for a key that lacks its value", async () => {
    const { lines } = await load(withAccess("auditLog: { level: all, maxRecord }"));
    expect(lines).toEqual(onlyLine(/Did you mean "maxRecords"/));
  });
});

describe("a variable written as a shell or a template would", () => {
  const more = "  other:\n    controllers: [b]\n    auth: { token: { env: PASSWORD } }\n";

  test.each([
    ["{ password: ${ADMIN_PW} }", /write \{ env: ADMIN_PW \}/],
    ["{password: ${ADMIN_PW}, username: admin}", /write \{ env: ADMIN_PW \}/],
    ["{ token: [${A}] }", /write \{ env: A \}/],
    ["{ password: ${{ secrets.ADMIN_PW }} }", /write \{ env: ADMIN_PW \}/],
    ["\n      password: {{ admin_pw }}", /write \{ env: admin_pw \}/],
    ["{ password: { env: ${ADMIN_PW} } }", /Write \{ env: ADMIN_PW \}/],
    ["{ password: %ADMIN_PW% }", /write \{ env: NAME \}/],
    ["{ password: ${PW:-hunter2} }", /write \{ env: NAME \}/],
    ["{ password: ab${hunter2}cd }", /write \{ env: NAME \}/],
    ["{ username: ${USER}, password: { env: PASSWORD } }", /Write the value itself/],
  ])("is one error in %s, and quoting is not advised", async (auth, advice) => {
    const { lines } = await load(withAuth(auth) + more);
    expect(lines).toEqual(onlyLine(/^access.yaml:[56]:\d+: error: /, advice));
    expect(lines[0]).not.toMatch(/quote|hunter2/i);
  });

  test.each(["${HUNTER2}", '"${HUNTER2}"', "$HUNTER2", '"%HUNTER2%"', '"{{ HUNTER2 }}"'])(
    "gets a warning where YAML reads %s as text",
    async (text) => {
      const { lines } = await load(withAuth(`\n      password: ${text}`));
      expect(lines).toEqual(onlyLine(/warning: /, /used as it is written/, /write \{ env: NAME \}/));
      expect(lines[0]).not.toContain("HUNTER2");
    },
  );

  test("is left alone in comments and in longer text", async () => {
    const { lines } = await load(`# { a: \${B} }\n${withBanner("|\n    Costs ${X} or {{ y }}")}`);
    expect(lines).toEqual([]);
  });
});

describe("a file that is no document", () => {
  test.each([
    ["a log", "2026-01-05 09:14:02 INFO: hunter2: [started\n".repeat(500)],
    ["a log that is valid YAML", "INFO: started\nWARN: hunter2\n".repeat(500)],
    ["a log in JSON lines", '{"version":1,"message":"hunter2"}\n'.repeat(500)],
    ["a file of variables", "PASSWORD=hunter2\n"],
    ["a file of passwords", "hunter2: admin\n"],
    ["another program's YAML", 'version: "3"\nservices: { hunter2: {} }\n'],
    ["XML", '<?xml version="1.0"?>\n<hunter2 a="b: c"/>\n'],
  ])("gets one error, which quotes nothing: %s", async (_name, content) => {
    const { lines } = await load(content);
    expect(lines).toEqual(onlyLine(/^access.yaml: error: This is not a document/));
    expect(lines[0]).not.toContain("hunter2");
  });

  test.each([
    ["arrays", "arays"],
    ["version", "verison"],
  ])("is not suspected where %s is misspelt", async (key, misspelt) => {
    expect((await load(head.replace(key, misspelt))).lines).toEqual(onlyLine(new RegExp(`Did you mean "${key}"`)));
  });
});

describe("the number of problems", () => {
  const repeated = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("");

  test.each([
    ["lines", "a: b: c\n".repeat(40)],
    ["commas", `x-a: [${",".repeat(5000)}]\n`],
    ["brackets", "]".repeat(5000)],
  ])("is ten for faults of syntax (%s)", async (_name, text) => {
    expect((await load(head + text)).lines).toHaveLength(10);
  });

  test("is the first fifty errors, and a note that there are more", async () => {
    const { lines, array } = await load(head + repeated(3000, (index) => `key${index}: 1\n`));
    expect([lines.length, array]).toEqual([51, undefined]);
    expect([lines[0], lines[49], lines[50]]).toEqual([
      expect.stringContaining('"key0"'),
      expect.stringContaining('"key49"'),
      expect.stringContaining("Only 50 errors are listed"),
    ]);
  });

  test("of warnings hides no error", async () => {
    const arrays = repeated(1100, (index) => `  a${index}: { controllers: [h${index}], auth: { token: t } }\n`);
    const { lines } = await load(`${head}${arrays}  last: { controllers: [z], auth: { token: { env: UNSET } } }\n`);
    expect(lines.slice(1000)).toEqual([
      expect.stringContaining("UNSET is not set"),
      expect.stringContaining("Only 1000 warnings are listed"),
    ]);
  });
});

describe("a document that is too large", () => {
  const arrays = Array.from({ length: 1000 }, (_, index) => `  a${index}: { controllers: [h${index}] }\n`).join("");
  const profile = `profiles: { p: { trustStore: { keep: [${"a,".repeat(4000)}] } } }\ndefaults: { profiles: [p] }\n`;

  test.each([
    ["values in a flow list", () => `x-a: [${"1,".repeat(2_100_000)}]`, /300,000 values/],
    ["pairs in a flow list", () => `x-a: [${"a: 1,".repeat(160_000)}]`, /300,000 values/],
    ["nested lists", () => `x-a:\n${`${"- ".repeat(50)}1\n`.repeat(7000)}`, /300,000 values/],
    ["short lines", () => `x-a:\n${"- 1\n".repeat(1_000_000)}`, /400,000 lines/],
    ["comments", () => "#\n".repeat(2_000_000), /400,000 lines/],
    ["anchors", () => `x-a: ${"&a ".repeat(1_100_000)}`, /words, signs and comments/],
    ["text with escapes", () => `x-a: "${"a".repeat(7_000_000)}\\n"`, /words, signs and comments/],
    ["empty documents", () => "---\n".repeat(1000), /second YAML document/],
    ["a long key", () => `? ${"k".repeat(2000)}\n: 1`, /limit of 1024 characters/],
    ["a large profile for many arrays", () => arrays + profile, /With their profiles and defaults/],
  ])("gets one error: %s", async (_name, text, limit) => {
    expect((await load(head + text())).lines).toEqual(onlyLine(/^access.yaml:\d+:\d+: error: /, limit));
  });
});
