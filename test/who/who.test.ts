import { entryFor, run, useFolder } from "../helpers/command.js";
import { useSim, useSimDirectory, useSimFleet, useSimIdentityProvider } from "../helpers/sim.js";
import {
  absentArray,
  admins,
  applyTo,
  corp,
  dnOf,
  enableSaml,
  env,
  firstArray,
  fromDirectory,
  mapping,
  monitors,
  runOffline,
  runOn,
  securityByAttribute,
  serverFor,
  storage,
  unreadablePattern,
  useRelay,
} from "./fixtures.js";

const asJson = ["--format", "json"];
const usual = [mapping("Security Admins", admins), mapping("Storage Admins (EU)", storage)];

describe("the table", () => {
  test("lists local users and everyone with a role, with no array and only the bind password", async () => {
    const access = {
      ...corp(await useSimDirectory(), usual),
      localUsers: { security: { password: { env: "NOT_SET" } } },
    };
    const { code, stdout, stderr } = await runOffline(access);
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    expect(stdout.split("\n")).toEqual([
      "lab-01",
      "  Person                Through         Roles                                                  Can log in",
      "  admin                 local           Security admin, Storage admin, Support admin, Monitor  yes",
      "  storage               local           Storage admin, Support admin, Monitor                  maybe: the document declares no password",
      "  security              local           Security admin, Monitor                                yes",
      "  support               local           Support admin, Monitor                                 maybe: the document declares no password",
      "  monitor               local           Monitor                                                maybe: the document declares no password",
      "  jo@corp.example.com   directory corp  Security admin, Storage admin, Monitor                 yes",
      "  sam@corp.example.com  directory corp  Storage admin, Monitor                                 yes",
      "",
      "1 array, by the settings in the document.",
      "",
    ]);
  });

  test("flags a mapping without a group, a pattern for everyone, and a role without Monitor", async () => {
    const mappings = [mapping("Securty Admins", admins), { groupPattern: ".*", roles: ["support.admin"] }];
    const result = await runOffline(corp(await useSimDirectory(), mappings), asJson);
    const array = firstArray(result);
    expect(JSON.parse(result.stdout)).toMatchObject({ version: 1, command: "who", from: "document" });
    expect(Object.fromEntries(array.findings.map(({ kind, message }) => [kind, message]))).toEqual({
      "no-group": expect.stringContaining(`the nearest is ${dnOf("Security Admins")}`),
      everyone: expect.stringContaining("pattern .* matches everyone"),
      "no-monitor": expect.stringContaining("jo@corp.example.com, kim@corp.example.com"),
    });
    expect(fromDirectory(array).map(({ canLogIn }) => canLogIn)).toEqual([null, null, null, null]);
    expect(result.code).toBe(0);
  });

  test("flags a narrower pattern only if everyone is in one of its groups", async () => {
    const people = ["a", "b", "c"].map((name) => ({ name, groups: ["ops-day"] }));
    const kindsWith = async (...more) => {
      const directory = await useSimDirectory({ people: [...people, ...more] });
      const result = await runOffline(corp(directory, [{ groupPattern: "CN=ops-.*", roles: monitors }]), asJson);
      return firstArray(result).findings.map(({ kind }) => kind);
    };
    expect(await kindsWith()).toEqual(["everyone"]);
    expect(await kindsWith({ name: "z", groups: ["sales"] })).toEqual([]);
  });

  test("asks a directory once for many arrays, and shows identical tables once", async () => {
    const directory = await useSimDirectory();
    const relay = await useRelay(directory);
    const entry = (index, mappings) =>
      entryFor(absentArray("", index), corp(directory, mappings, { url: relay.url }), { tls: undefined });
    const byPattern = [{ groupPattern: "CN=Security.*", roles: admins }, usual[1]];
    const arrays = { a: entry(0, usual), b: entry(1, [usual[0]]), c: entry(2, byPattern) };
    const cwd = useFolder({ "access.yaml": { version: 1, arrays } });
    expect((await run(["who"], { cwd, env })).stdout.match(/^[abc].*/gm)).toEqual(["a, c", "b"]);
    expect(relay.connections).toBe(1);
    expect((await run(["who", "--format", "markdown"], { cwd, env })).stdout.match(/^### .*/gm)).toEqual([
      "### a, c",
      "### b",
    ]);
    const { stdout } = await run(["who", "--format", "csv"], { cwd, env });
    expect(stdout.split("\r\n").filter((line) => line.includes("sam@"))).toEqual([
      "a,sam@corp.example.com,directory,corp,storage.admin storage.monitor,yes,",
      "c,sam@corp.example.com,directory,corp,storage.admin storage.monitor,yes,",
    ]);
  });

  test("keeps every row of a long table in JSON and CSV", async () => {
    const people = Array.from({ length: 2001 }, (_, index) => ({ name: `p${index}`, groups: [] }));
    const directory = await useSimDirectory({ people });
    const access = corp(directory, [{ groupPattern: "p\\d+", roles: monitors }], { groupAttributes: ["cn"] });
    expect(fromDirectory(firstArray(await runOffline(access, asJson)))).toHaveLength(2001);
    expect((await runOffline(access, ["--format", "csv"])).stdout.match(/^lab-01,p\d+@.*,yes,\r$/gm)).toHaveLength(
      2001,
    );
  });

  test.each(["text", "json", "markdown", "csv"])("calls an unreachable directory unknown in %s", async (format) => {
    const directory = await useSimDirectory();
    await directory.close();
    const { code, stdout, stderr } = await runOffline(corp(directory, usual), ["--format", format]);
    expect(code).toBe(1);
    expect(stdout).toMatch(/unknown.*directory server corp could not be asked: cannot reach/);
    expect(stdout).not.toMatch(/nobody/i);
    expect(stderr).toContain("error: lab-01: directory server corp could not be asked");
  });

  test("tries a wrong bind password once, and does not print it", async () => {
    const directory = await useSimDirectory({ bindPassword: "rotated" });
    const relay = await useRelay(directory);
    const result = await runOffline(corp(directory, usual, { url: relay.url }), [], ["a", "b"].map(absentArray));
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("a and 1 more: ") });
    expect(result.stdout + result.stderr).not.toContain(env.BIND_PASSWORD);
    expect(relay.connections).toBe(1);
  });

  test("is incomplete with a pattern that cannot be evaluated", async () => {
    const mappings = [mapping("ops-day", ["support.admin"]), { groupPattern: unreadablePattern, roles: monitors }];
    const result = await runOffline(corp(await useSimDirectory(), mappings), asJson);
    expect(result.code).toBe(1);
    expect(firstArray(result)).toMatchObject({
      complete: false,
      unknown: [expect.stringContaining(unreadablePattern)],
    });
    expect(fromDirectory(firstArray(result))).toMatchObject([{ name: "kim@corp.example.com", canLogIn: null }]);
  });

  test("does not vouch for a name that several entries share", async () => {
    const access = corp(await useSimDirectory(), usual, { usernameAttribute: "objectClass" });
    const result = await runOffline(access, asJson);
    expect(result.code).toBe(1);
    expect(fromDirectory(firstArray(result)).map(({ canLogIn }) => canLogIn)).toEqual([null, null]);
  });

  test("tells an unmanaged list of servers from an empty one", async () => {
    expect(await runOffline({})).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/does not manage directoryServers.*--live/),
    });
    expect(await runOffline({ directoryServers: {} })).toMatchObject({ code: 0, stderr: "" });
  });

  test("trusts the document's CAs for LDAPS, and no others", async () => {
    const directory = await useSimDirectory();
    const access = corp(directory, usual, { url: directory.secureUrl });
    expect(await runOffline(access)).toMatchObject({ code: 1, stdout: expect.stringContaining("TLS with") });
    expect((await runOffline({ ...access, trustedCertificates: { root: { pem: directory.ca } } })).code).toBe(0);
  });

  test("keeps a name from the directory as text in every format", async () => {
    const directory = await useSimDirectory({ people: [{ name: "=a|<b>\u001b[2J", groups: ["ops"] }] });
    const print = async (format) =>
      (await runOffline(corp(directory, [mapping("ops", monitors)]), ["--format", format])).stdout;
    expect(await print("text")).toContain("=a|<b>\\u001b[2J@corp");
    expect(await print("markdown")).toContain("| =a\\|\\<b\\>");
    expect(await print("csv")).toContain("lab-01,'=a|<b>\\u001b");
  });
});

describe("one person", () => {
  test("is explained by groups, matching mappings and roles", async () => {
    const { code, stdout } = await runOffline(corp(await useSimDirectory(), [usual[0]]), ["JO@Corp.Example.com"]);
    expect(code).toBe(0);
    expect(stdout.split("\n").slice(1, 9)).toEqual([
      "  jo@corp.example.com",
      "    Through     directory corp",
      "    Entry       CN=jo,OU=People,DC=corp,DC=example,DC=com",
      `    Groups      ${dnOf("Security Admins")}`,
      `                ${dnOf("Storage Admins (EU)")}`,
      `    Matched     ${dnOf("Security Admins")}: Security admin, Monitor`,
      "    Roles       Security admin, Monitor",
      "    Can log in  yes",
    ]);
  });

  test.each([
    ["admin", true, undefined],
    ["security", null, "the document declares no password"],
    ["sam", true, undefined],
    ["kim@corp.example.com", null, expect.stringContaining("the API may admit them")],
    ["lee@corp.example.com", false, "no mapping gives them a role"],
    ["j*@corp.example.com", false, expect.stringContaining("nobody under DC=corp")],
    ["jo@other.example.com", false, expect.stringContaining("the array knows corp.example.com")],
  ])("%s can log in: %s", async (person, canLogIn, reason) => {
    const access = corp(await useSimDirectory(), [...usual, mapping("ops-day", ["support.admin"])]);
    const result = await runOffline(access, [person, ...asJson]);
    expect(firstArray(result).people.map((each) => [each.canLogIn, each.reason])).toEqual([[canLogIn, reason]]);
    expect(result.code).toBe(0);
  });

  test("is unknown, and not absent, while the directory is down", async () => {
    const directory = await useSimDirectory();
    await directory.close();
    const result = await runOffline(corp(directory, usual), ["jo@corp.example.com", ...asJson]);
    expect([result.code, firstArray(result).people, firstArray(result).complete]).toEqual([1, [], false]);
    expect((await runOffline(corp(directory, usual), ["admin"])).code).toBe(0);
  });

  test.each([[""], ["jo@"], ["--attribute", "memberOf"], ["--attribute", "=x"]])("refuses %j", async (...args) => {
    expect(await runOffline({}, args)).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining("Write it like"),
    });
  });
});

describe("SAML", () => {
  const roleMappings = [
    securityByAttribute,
    { attribute: "team", valuePattern: "CN=ops-.*", roles: ["support.admin"] },
  ];

  test("supersedes local passwords and the directory, which is not asked", async () => {
    const directory = await useSimDirectory();
    await directory.close();
    const access = { ...corp(directory, usual), saml: { enabled: true, roleMappings } };
    const result = await runOffline(access, asJson);
    const { people, notes } = firstArray(result);
    expect(people.filter(({ canLogIn }) => canLogIn)).toMatchObject([
      { name: "anyone with memberOf = array-security" },
    ]);
    expect([result.code, notes]).toEqual([0, [expect.stringContaining("superseded")]]);
    expect((await runOffline(access, ["admin"])).stdout).toContain("no: SAML is enabled");
  });

  test.each([
    [
      ["memberOf=array-security", "team=CN=ops-day"],
      true,
      ["security.admin", "support.admin", "storage.monitor"],
      true,
    ],
    [["team=CN=ops-day"], true, ["support.admin"], null],
    [["team=array-security", "memberOf=array-security-2"], true, [], false],
    [["memberOf=array-security"], false, admins, false],
  ])("evaluates %j where enabled is %s", async (attributes, enabled, roles, canLogIn) => {
    const args = attributes.flatMap((attribute) => ["--attribute", attribute]);
    const result = await runOffline({ saml: { enabled, roleMappings } }, [...args, ...asJson]);
    expect(firstArray(result).people).toMatchObject([{ source: "saml", roles, canLogIn }]);
  });

  test("is read from the array with --live", async () => {
    const sim = await useSim();
    const connection = await enableSaml(sim, await useSimIdentityProvider());
    const args = ["who", "--attribute", "memberOf=array-security", ...asJson];
    expect((await runOn(sim, {}, args, connection)).code).toBe(1);
    expect(firstArray(await runOn(sim, {}, [...args, "--live"], connection)).people).toMatchObject([
      { roles: admins, canLogIn: true },
    ]);
    expect((await runOn(sim, {}, ["who", "--live"], connection)).stdout).toContain("superseded");
  });
});

describe("--live", () => {
  test("uses the array's mappings, writes nothing and logs out", async () => {
    const [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
    await applyTo(sim, corp(directory, [mapping("Contractors", admins)]));
    const before = sim.snapshot();
    const result = await runOn(sim, corp(directory, usual), ["who", "--live", ...asJson]);
    expect(fromDirectory(firstArray(result))).toMatchObject([{ name: "lee@corp.example.com", roles: admins }]);
    expect([result.code, sim.snapshot(), sim.logins()]).toEqual([0, before, []]);
  });

  test("sends no password to a URL that only the array names, nor for another account", async () => {
    const [sim, directory] = await Promise.all([useSim(), useSimDirectory()]);
    const [planted, declared] = await Promise.all([useRelay(directory), useRelay(directory)]);
    // The array itself binds to both, with the password that it holds.
    const password = "the array's own";
    const otherAccount = { user: "CN=other,DC=corp", password };
    const directoryServers = {
      corp: serverFor(directory, usual, {
        url: planted.url,
        bind: { user: directory.bindUser, password },
        testConnection: false,
      }),
      other: serverFor(directory, usual, {
        url: declared.url,
        domains: ["other"],
        bind: otherAccount,
        testConnection: false,
      }),
    };
    await applyTo(sim, { directoryServers });
    const result = await runOn(sim, corp(directory, usual, { url: declared.url }), ["who", "--live", ...asJson]);
    expect(firstArray(result).unknown).toEqual(Array(2).fill(expect.stringContaining("bind password is not declared")));
    expect(result.code).toBe(1);
    expect(planted.received + declared.received).not.toContain(env.BIND_PASSWORD);
  });

  test("uses an account that is declared under another id, or for another array", async () => {
    const [{ arrays: sims }, directory] = await Promise.all([useSimFleet(2), useSimDirectory()]);
    await applyTo(sims, corp(directory, usual));
    const arrays = {
      a: entryFor(sims[0]),
      b: entryFor(sims[1], { directoryServers: { renamed: serverFor(directory, []) } }),
    };
    const { code, stdout } = await run(["who", "--live"], {
      cwd: useFolder({ "access.yaml": { version: 1, arrays } }),
      env,
    });
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^a, b\n.*jo@corp/s)]);
  });

  test("reports an array that cannot be read, and answers for the others", async () => {
    const { arrays: sims } = await useSimFleet(2);
    await sims[0].close();
    const { code, stdout } = await runOn(sims, {}, ["who", "--live", ...asJson]);
    expect(JSON.parse(stdout).arrays.map(({ complete, people }) => [complete, people.length])).toEqual([
      [false, 0],
      [true, 5],
    ]);
    expect(code).toBe(1);
  });
});
