import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { redact } from "../../provider/api/redact.js";
import { document } from "../../schema/document.js";
import { entryFor, run, useFolder, writeFiles } from "../helpers/command.js";
import { corp, meddle, setPassword } from "../helpers/planning.js";
import { makePki, secretPartOf } from "../helpers/server-certificates.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const planted = (name) => `planted-${name}-£&"`;
const users = ["admin", "storage", "security", "support", "monitor"];

function secretFields(schema, path = []) {
  if (schema["x-content"] === "secret") return [path.join(".")];
  const parts = { ...schema.properties, ...(schema.additionalProperties && { "*": schema.additionalProperties }) };
  return Object.entries(parts).flatMap(([key, part]) => secretFields(part, [...path, key]));
}

test("the test below knows every secret field", () => {
  expect(secretFields(document.properties.arrays.additionalProperties).sort()).toEqual(
    [
      "auth.password",
      "auth.previousPassword",
      "auth.token",
      "proxy",
      "access.directoryServers.*.bind.password",
      ...users.map((user) => `access.localUsers.${user}.password`),
      ...["a", "b"].flatMap((id) => [
        `access.serverCertificates.${id}.privateKey`,
        `access.serverCertificates.${id}.passphrase`,
      ]),
    ].sort(),
  );
});

test("no secret reaches any output, error, format, file or URL", async () => {
  const directory = await useSimDirectory({ bindPassword: planted("bind") });
  const sim = await useSim({ directory, adminPassword: planted("previous") });
  await setPassword(sim, "monitor", "not the declared one");
  await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
  const { accessToken: token } = await meddle(sim, "POST", "/access-token", { duration: 3600 });
  const pki = await makePki();
  const withPassphrase = (id) => {
    const passphrase = planted(`passphrase-${id}`);
    const privateKey = pki[id].privateKey.export({ type: "pkcs8", format: "pem", cipher: "aes-128-cbc", passphrase });
    return { ...pki.section[id], privateKey, passphrase };
  };
  const serverCertificates = { a: withPassphrase("a"), b: withPassphrase("b") };
  const tls = { ca: sim.ca + pki.root.pem };
  const access = {
    serverCertificates,
    localUsers: Object.fromEntries(users.map((user) => [user, { password: planted(user) }])),
    directoryServers: {
      corp: corp({ url: directory.url, bind: { user: directory.bindUser, password: planted("bind") } }),
    },
  };
  const byPassword = { password: planted("auth"), previousPassword: planted("previous") };
  const wrongBind = {
    directoryServers: { corp: corp({ bind: { user: directory.bindUser, password: planted("wrong") } }) },
  };
  const documents = useFolder();
  const cwd = useFolder();
  const outputs = [];
  const attempt = async (args, sections, auth = byPassword, proxy = undefined) => {
    writeFiles(documents, {
      "access.yaml": { version: 1, arrays: { lab: entryFor(sim, sections, { auth, proxy, tls }) } },
    });
    const planning = ["plan", "apply", "drift"].includes(args[0]);
    const files = planning
      ? ["json", "markdown", "junit"].flatMap((format) => ["--output", `${format}=${outputs.length}.${format}`])
      : [];
    const verbose = args[0] === "validate" ? [] : ["--verbose"];
    const { code, stdout, stderr } = await run([...args, ...files, ...verbose, "-f", join(documents, "access.yaml")], {
      cwd,
    });
    outputs.push(stdout, stderr);
    return code;
  };

  const codes = [
    await attempt(["validate", "--format", "json"], { ...access, lockout: "a mistake" }),
    await attempt(["drift"], access),
    await attempt(["plan", "--impact"], access),
    await attempt(["apply", "--yes"], wrongBind),
    await attempt(["apply", "--yes"], access),
    await attempt(["apply", "--yes", "--resend-secrets"], access, { token }),
    await attempt(["plan"], {}),
    await attempt(["plan"], { syslogTargets: [] }, { token: `${token}x` }),
    await attempt(["import"], access),
    await attempt(["test"], access),
    await attempt(["who", "--live"], access),
    await attempt(["review", "--format", "json"], access),
    await attempt(["audit", "list"], access),
    await attempt(["audit", "export"], access),
    // The controller is no proxy, so this fails.
    await attempt(["plan"], access, byPassword, sim.controllers[0].replace("https://", "http://jo:planted-proxy@")),
  ];
  expect(codes).toEqual([1, 2, 0, 1, 0, 0, 1, 1, 0, 0, 0, 2, 0, 0, 1]);

  const files = readdirSync(cwd).map((name) => readFileSync(join(cwd, name), "utf8"));
  const everything = [...outputs, ...files, JSON.stringify(sim.auditLog.records())].join("\n");
  expect(everything).toMatch(/POST https:\S+\/utils\/login \{"userId":"admin","password":"\[hidden\]"/);
  expect(everything).toContain("authorization: [hidden]");
  const keys = [pki.a.key, pki.b.key, serverCertificates.a.privateKey, serverCertificates.b.privateKey];
  for (const secret of ["planted", ...keys.map(secretPartOf), token.split(".").at(-1), "JSESSIONID"])
    expect(everything).not.toContain(secret);
});

test("a secret that an array repeats in its error is hidden, also where it is escaped", () => {
  expect(redact('bad value a"b in {"password":"a\\"b"}', ['a"b', ""])).toBe(
    'bad value [hidden] in {"password":"[hidden]"}',
  );
});

test.each([
  ["a password", "Tr0ub4dor/and&3"],
  ["a key", "-----BEGIN PRIVATE KEY-----\nTr0ub4dor\n-----END PRIVATE KEY-----"],
])("%s that stands where its file's name belongs is not repeated", async (_name, file) => {
  const lab = { controllers: ["127.0.0.1:1"], auth: { password: { file } } };
  const { code, stderr } = await run(["validate"], {
    cwd: useFolder({ "access.yaml": { version: 1, arrays: { lab } } }),
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/auth\.password: .*does not exist/)]);
  expect(stderr).not.toContain("Tr0ub4dor");
});
