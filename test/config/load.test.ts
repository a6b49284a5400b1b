import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { loadFile, loadObject } from "../../provider/config/load.js";
import { describeProblem } from "../../provider/config/problems.js";
import { makeCa } from "../helpers/certificates.js";
import { root, useFolder } from "../helpers/command.js";

const head = `version: 1
arrays:
  lab:
    controllers: [lab-a.example.com]
    auth: { password: { env: PASSWORD } }
`;

async function load(content, files = {}, options = {}) {
  const folder = useFolder({ "access.yaml": content, ...files });
  const loaded = await loadFile(join(folder, "access.yaml"), { env: { PASSWORD: "secret" }, ...options });
  const lines = loaded.problems.map((problem) => describeProblem(problem).replaceAll(`${folder}/`, ""));
  return { ...loaded, array: loaded.arrays[0], lines, errors: lines.filter((line) => line.includes(": error: ")) };
}

/** A document whose one array has these lines under `access`, from line 7 and column 7 on. */
const withAccess = (lines) => `${head}    access:\n${lines.replace(/^/gm, "      ")}\n`;
const server = (fields) =>
  `directoryServers:\n  corp: { url: "ldap://dc:389", domains: [corp], searchBase: DC=corp, ${fields} }`;

describe("errors", () => {
  test("come all at once, each with its line, its column and the fix", async () => {
    const { lines, arrays } = await load(
      withAccess(`pasword policy: {}
auditLog: { level: writeonli, maxRecords: 5 }
directoryServers:
  corp:
    url: http://dc1
    domains: [corp]
    roleMappings:
      - { group: CN=x, roles: [storage.admn] }
      - { group: CN=y, groupPattern: y, roles: [storage.admin] }
localUsers: { monitor: { password: { env: UNSET } } }`),
    );
    expect(arrays).toEqual([]);
    expect(lines.map((line) => line.replace("arrays.lab.access.", ""))).toEqual([
      'access.yaml:7:7: error: pasword policy: Unknown key "pasword policy". Did you mean "passwordPolicy"?',
      'access.yaml:8:26: error: auditLog.level: "writeonli" is not allowed here. Did you mean "writeOnly"?',
      "access.yaml:8:49: error: auditLog.maxRecords: This must be from 100 to 50000.",
      'access.yaml:10:9: error: directoryServers.corp: Add "searchBase". The DN under which people are looked up.',
      expect.stringMatching(/^access.yaml:11:16: error: directoryServers.corp.url: .* like ldaps:/),
      expect.stringMatching(
        /^access.yaml:14:38: error: .*roles\[0\]: "storage.admn" .* Did you mean "storage.admin"\?/,
      ),
      expect.stringMatching(/^access.yaml:15:15: error: .*Give either `group` or `groupPattern`, not both/),
      expect.stringMatching(/^access.yaml:15:54: warning: .*No Monitor role/),
      expect.stringMatching(/^access.yaml:16:42: error: .*UNSET is not set/),
    ]);
  });

  test("in a profile are given once, where they were written, even if no array uses it", async () => {
    const arrays = Object.fromEntries(["a", "b"].map((name) => [name, { controllers: [name], profiles: ["used"] }]));
    const profiles = { used: { sessions: { idleMinutes: 5 } }, unused: { lockot: {} } };
    const { errors } = await load({
      version: 1,
      defaults: { auth: { password: { env: "PASSWORD" } } },
      profiles,
      arrays,
    });
    expect(errors).toEqual([
      expect.stringContaining("profiles.used.sessions.idleMinutes"),
      expect.stringContaining('"lockout"?'),
    ]);
  });

  test.each([
    ["a duplicate key", withAccess("sessions: {}\nsessions: {}"), /8:7: .*Duplicate key: it is also on line 7/],
    ["a tab", `${head}\tx: 1\n`, /6:1: .*tab/],
    ["a second document", `${head}---\nversion: 1\n`, /6:1: .*second YAML document/],
    ["an empty file", "", /file is empty/],
    ["a no-break space", head.replace(": 1", ":\u00a01"), /1:1: .*no-break space/],
    ["a code fence", `\`\`\`yaml\n${head}\`\`\`\n`, /code fence/],
    ["a name by array without quotes", `${head}x-a: { env: A_{ARRAY} }\n`, /6:\d+: .*{ARRAY} in quotes/],
    ["no array", "version: 1\narrays: {}\n", /There is no array/],
    ["a later version", head.replace("1", "2"), /version: "2" is not allowed/],
    ["an unknown profile", `${head}    profiles: [baselin]\nprofiles: { baseline: {} }\n`, /Did you mean "baseline"/],
    ["no credentials", "version: 1\narrays: { lab: { controllers: [a] } }\n", /Add "auth"/],
    [
      "two entries for a controller",
      `${head}  twin: { controllers: ["https://LAB-A.example.com:8443/"], auth: { token: t } }\n`,
      /same array/,
    ],
    ["a short WWN", `${head}    wwn: 600A0980\n`, /6:10: .*32 hexadecimal digits/],
    ["a WWN without a value", `${head}    wwn:\n`, /wwn: This must be text/],
    ["a WWN for every array", `${head}defaults: { wwn: ${"A".repeat(32)} }\n`, /defaults.wwn: .*Move it into/],
    [
      "two entries for a WWN",
      `${head}    wwn: ${"AB".repeat(16)}\n  twin: { controllers: [b], wwn: "${"ab:".repeat(15)}ab", auth: { token: t } }\n`,
      /twin.wwn: "twin" and "lab" are the same array/,
    ],
    [
      "a CA that is both kept and absent",
      withAccess("trustStore: { exclusive: true, keep: [KMS] }\ntrustedCertificates: { kms: { absent: true } }"),
      /keep\[0\]: .*marks it `absent`/,
    ],
    ["plain HTTP", head.replace("lab-a", "http://lab-a"), /HTTPS only/],
    ["a missing file", withAccess("loginBanner: { text: { file: nowhere.txt } }"), /nowhere.txt does not exist/],
    ["a mask for a password", withAccess(server('bind: { user: CN=b, password: "***" }')), /the mask/],
    ["an empty bind password", withAccess(server('bind: { user: CN=b, password: "" }')), /bind password is empty/],
    [
      "a broken pattern",
      withAccess(server('roleMappings: [{ groupPattern: "CN=(x", roles: [Monitor] }]')),
      /not a Java regular/,
    ],
    ["an id that is an operation", withAccess(server("").replace("corp:", "test:")), /reserved/],
    [
      "a code page",
      Buffer.from(withAccess("loginBanner: { text: Zugang für Befugte }"), "latin1"),
      /Line 7 is not UTF-8/,
    ],
    ["deep nesting", `${head}x-a: ${"[".repeat(1_000_000)}`, /nested deeper than the limit of 64/],
    ["a large file", `${head}# ${"x".repeat(9 << 20)}`, /limit of 8 MB/],
    [
      "an alias bomb",
      head +
        Array.from({ length: 30 }, (_, n) => `x-${n}: &a${n} [${n ? `*a${n - 1}, *a${n - 1}, *a${n - 1}` : 1}]`).join(
          "\n",
        ),
      /aliases expanded/,
    ],
    ["an alias inside its own anchor", `${head}x-a: &a [*a]\n`, /no anchor above it/],
  ])("%s is refused with its cause", async (_name, content, message) => {
    expect((await load(content)).errors).toContainEqual(expect.stringMatching(message));
  });

  test("a private key is refused and not shown", async () => {
    const key = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
    const document = withAccess("trustedCertificates: { ca: { pem: { file: ca.pem } } }");
    const { errors } = await load(document, { "ca.pem": `${(await makeCa()).pem}\n${key}` });
    expect(errors).toEqual([expect.stringMatching(/ca\.pem.*private key/)]);
    expect(errors[0]).not.toContain(key.split("\n")[1]);
  });
});

describe("warnings", () => {
  test("tell of a key that was left without a value", async () => {
    expect((await load(withAccess("directoryServers:"))).lines).toEqual([
      expect.stringMatching(/7:7: warning: .*has no value.*refused.*write \{\} for none/),
    ]);
  });

  test("tell of a certificate that expires within 30 days", async () => {
    const inDays = async (days) =>
      (await makeCa({ name: `CA ${days}`, notAfter: new Date(Date.now() + days * 86_400_000) })).pem;
    const document = withAccess("trustedCertificates: { ca: { pem: { file: ca.pem } } }");
    const { lines } = await load(document, { "ca.pem": `${await inDays(29)}\n${await inDays(31)}` });
    expect(lines).toEqual([expect.stringMatching(/warning: .*CA 29.* expires on/)]);
  });

  test.each([
    [-1, [expect.stringMatching(/warning: .*metadata: This metadata expired on .*Download it/)]],
    [29, [expect.stringMatching(/warning: .*metadata: This metadata expires on .*Download it/)]],
    [31, []],
  ])("are all that metadata gets whose validUntil is %i days ahead", async (days, expected) => {
    const validUntil = new Date(Date.now() + days * 86_400_000).toISOString();
    const saved = readFileSync(join(root, "test/fixtures/metadata/okta.xml"), "utf8");
    const metadata = saved.replace("entityID=", `validUntil="${validUntil}" entityID=`);
    const document = withAccess("saml: { identityProvider: { metadata: { file: idp.xml } } }");
    const { lines, array } = await load(document, { "idp.xml": metadata });
    expect([lines, array.access.saml.identityProvider]).toEqual([expected, { metadata }]);
  });

  test("tell of a profile that no array uses, whichever arrays are selected", async () => {
    const profiles = "profiles:\n  used: {}\n  forgotten: {}\n  overridden: {}\ndefaults: { profiles: [overridden] }\n";
    const { lines } = await load(`${head}    profiles: [used]\n${profiles}`, {}, { select: () => false });
    expect(lines).toEqual([
      expect.stringMatching(/9:3: warning: profiles.forgotten: No array uses this profile/),
      expect.stringMatching(/10:3: warning: profiles.overridden: No array uses this profile/),
    ]);
  });

  test.each([
    ["{ keep: [kms] }", [expect.stringMatching(/warning: .*keep: Without `exclusive: true`/)]],
    ["{ exclusive: true }", [expect.stringMatching(/warning: .*every user-installed one is drift/)]],
    ["{ exclusive: true, keep: [] }", []],
    ["{ exclusive: false, keep: [kms] }", []],
  ])("tell whether the trust store %s is doubtful", async (trustStore, expected) => {
    expect((await load(withAccess(`trustStore: ${trustStore}`))).lines).toEqual(expected);
  });

  test("tell of a pattern that cannot be evaluated, which is still taken", async () => {
    const { lines, array } = await load(
      withAccess(server('roleMappings: [{ groupPattern: "CN=(?!x).*", roles: [Monitor] }]')),
    );
    expect(lines).toEqual([expect.stringContaining("sent as written")]);
    expect(array.access.directoryServers.corp.roleMappings[0].groupPattern).toBe("CN=(?!x).*");
  });
});

describe("files as people save them", () => {
  const text = withAccess("loginBanner:\n  text: |\n    Nur für\n    Befugte");
  const utf16 = (content) => Buffer.from(content, "utf16le");

  test.each([
    ["a byte-order mark", `\uFEFF${text}`],
    ["UTF-16", utf16(`\uFEFF${text}`)],
    ["UTF-16 without a mark", utf16(text)],
    ["big-endian UTF-16", utf16(`\uFEFF${text}`).swap16()],
    ["CRLF", text.replaceAll("\n", "\r\n")],
    ["CR", text.replaceAll("\n", "\r")],
    ["document markers", `---\n${text}...\n`],
    [
      "JSON with tabs",
      JSON.stringify(
        {
          version: 1,
          arrays: {
            lab: { controllers: ["a"], auth: { token: "t" }, access: { loginBanner: { text: "Nur für\nBefugte\n" } } },
          },
        },
        null,
        "\t",
      ),
    ],
  ])("%s changes nothing", async (_name, content) => {
    expect((await load(content)).array.access).toEqual({ loginBanner: { text: "Nur für\nBefugte\n" } });
  });

  test("anchors and merge keys are expanded, and a map's own keys win", async () => {
    const document = `x-audit: &audit { level: all, maxRecords: 600 }\n${withAccess("auditLog: { maxRecords: 700, <<: *audit }")}`;
    expect((await load(document)).array.access.auditLog).toEqual({ level: "all", maxRecords: 700 });
  });

  test("other spellings of values are understood", async () => {
    const { array, lines } = await load(
      withAccess(`syslogTargets: [{ address: "[::1]", port: "6514", protocol: TLS }]
basicAuthentication: { enabled: no }
saml: { enabled: "Yes", roleMappings: [{ attribute: group, value: 007, roles: [Storage admin, monitor] }] }
directoryServers:
  corp: { url: LDAPS://dc1.example.com/, domains: "a.example.com, b.example.com", searchBase: DC=corp }`),
    );
    expect(lines).toEqual([expect.stringMatching(/11:\d+: warning: .*corp: This server has no `roleMappings`/)]);
    expect(array.access).toEqual({
      syslogTargets: [{ address: "::1", port: 6514, protocol: "tls" }],
      basicAuthentication: { enabled: false },
      saml: {
        enabled: true,
        roleMappings: [{ attribute: "group", value: "007", roles: ["storage.admin", "storage.monitor"] }],
      },
      directoryServers: {
        corp: {
          url: "ldaps://dc1.example.com:636",
          domains: ["a.example.com", "b.example.com"],
          searchBase: "DC=corp",
        },
      },
    });
  });

  test.each([
    ["600a098000f6371400000000aabbccdd", "600A098000F6371400000000AABBCCDD"],
    ["60:0a:09:80:00:f6:37:14:00:00:00:00:aa:bb:cc:dd", "600A098000F6371400000000AABBCCDD"],
    ["naa.600A0980-00F63714 00000000-AABBCCDD", "600A098000F6371400000000AABBCCDD"],
    ["0x600A098000F6371400000000AABBCCDD", "600A098000F6371400000000AABBCCDD"],
    ["60080950001234560000000012345678", "60080950001234560000000012345678"],
    ["60080e50001234560000000012345678", "60080E50001234560000000012345678"],
  ])("the WWN %s is %s", async (written, wwn) => {
    expect((await load(`${head}    wwn: ${written}\n`)).array.connection.wwn).toBe(wwn);
  });

  test.each([
    ["lab-a", "https://lab-a:8443"],
    ["lab-a:443", "https://lab-a"],
    ["192.0.2.1:9443", "https://192.0.2.1:9443"],
    ["2001:db8::443", "https://[2001:db8::443]:8443"],
    ["[2001:db8::1]:9443", "https://[2001:db8::1]:9443"],
    ["https://lab-a:8443/devmgr/v2/", "https://lab-a:8443"],
    ["https://lab-a", "https://lab-a"],
  ])("the controller %s is %s", async (written, origin) => {
    const { array } = await load(head.replace("lab-a.example.com", JSON.stringify(written)));
    expect(array.connection.controllers).toEqual([origin]);
  });
});

describe("a password", () => {
  const withPassword = (text) => withAccess(`localUsers:\n  monitor:\n    password: ${text}`);

  test.each(["007", "true", "1e3", "0x1F", "1.50", "yes", "12345678901234567890123", "a&b#c+d%e£"])(
    "typed as %s is taken as typed, with a warning",
    async (text) => {
      const { array, lines } = await load(withPassword(text));
      expect(array.access.localUsers.monitor.password).toBe(text);
      expect(lines).toEqual([expect.stringContaining("in plain text")]);
    },
  );

  test.each([
    "null",
    "~",
    "",
    "*hunter2",
    "!hunter2",
    "&hunter2",
    "&hunter2 x",
    "! hunter2",
    "{hunter2}",
    "[hunter2]",
    "@hunter2",
    "hunter2: x",
    "#hunter2",
    '"hunter2\\q"',
    '"hunter2" x',
  ])("typed as %s is refused, and is not shown", async (text) => {
    const { errors } = await load(withPassword(text));
    expect(errors).toContainEqual(expect.stringMatching(/quote/));
    expect(errors.join()).not.toContain("hunter2");
  });

  test("that a comma cuts in two is not shown", async () => {
    const { errors } = await load(withAccess("localUsers: { monitor: { password: abc,hunter2 } }"));
    expect([errors.length, errors.join().includes("hunter2")]).toEqual([1, false]);
  });

  test("that a program gives as a number is refused", async () => {
    const { problems } = await loadObject({
      version: 1,
      arrays: { lab: { controllers: ["a"], auth: { password: 7 } } },
    });
    expect(problems).toMatchObject([
      { path: ["arrays", "lab", "auth", "password"], message: expect.stringContaining("quote it") },
    ]);
  });

  test.each([
    [" spaced \n", " spaced "],
    ["windows\r\n", "windows"],
    ["two\n\n", "two\n"],
    [Buffer.from("\uFEFFpowershell£\r\n", "utf16le"), "powershell£"],
  ])("in a file loses one final line break and nothing else (%j)", async (content, password) => {
    const { array } = await load(withPassword("{ file: secrets/monitor }"), { "secrets/monitor": content });
    expect(array.access.localUsers.monitor.password).toBe(password);
  });
});

describe("profiles", () => {
  const corp = { url: "ldap://dc:389", domains: ["a", "b"], searchBase: "DC=corp" };
  const auth = { username: "security", password: { env: "PASSWORD" } };
  const merged = async (profiles, entry, defaults = { auth }) => {
    const arrays = { lab: { controllers: ["a"], profiles: Object.keys(profiles), ...entry } };
    return (await load(stringify({ version: 1, defaults, profiles, arrays }))).array;
  };

  test("apply in order: maps merge, lists and references replace, and null takes out", async () => {
    const { access } = await merged(
      {
        first: {
          directoryServers: { corp, old: corp },
          sessions: { idleMinutes: 20 },
          loginBanner: { text: { file: "unread" } },
        },
        second: { directoryServers: { corp: { domains: ["c"] } }, loginBanner: { absent: true } },
      },
      { access: { directoryServers: { old: null }, sessions: null } },
    );
    expect(access).toEqual({ directoryServers: { corp: { ...corp, domains: ["c"] } }, loginBanner: { absent: true } });
  });

  test("taking an entry out of nothing does not come to mean none", async () => {
    expect((await merged({}, { access: { directoryServers: { corp: null } } })).access).toEqual({});
    expect((await merged({}, { access: { directoryServers: {} } })).access).toEqual({ directoryServers: {} });
  });

  test("an array's own tls replaces the default, and its own password keeps the default user", async () => {
    const tls = { fingerprints: ["AB".repeat(32)] };
    const { connection } = await merged({}, { tls, auth: { password: "own" } }, { auth, tls: { insecure: true } });
    expect(connection).toMatchObject({ auth: { username: "security", password: "own" } });
    expect(connection.tls).toEqual({ fingerprints: ["ab".repeat(32)] });
  });

  test("the secrets of arrays that are not selected are not needed", async () => {
    const document = `${head}  other: { controllers: [b], auth: { password: { env: UNSET } } }\n`;
    expect((await load(document, {}, { select: (name) => name === "lab" })).arrays).toHaveLength(1);
  });
});
