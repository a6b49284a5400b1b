import { execFileSync } from "node:child_process";
import { linkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { cliPath, run, useFolder, writeFiles } from "../helpers/command.js";

const secret = "s3cret-Value";
const documentWith = (access = {}, more = {}) => ({
  version: 1,
  arrays: { a: { controllers: ["a.example"], auth: { password: { file: "admin.txt" } }, access, ...more } },
});
const banner = (text, more = {}) => documentWith({ loginBanner: { text } }, more);

/** A checkout in `repo`, with secrets inside it and beside it. */
function useCheckout(files = {}) {
  const secrets = ["outside.txt", "repo/.git/config", "repo/.env", "repo/prod.env", "repo/admin.txt"];
  const folder = useFolder({ ...Object.fromEntries(secrets.map((name) => [name, secret])), ...files });
  return { folder, cwd: join(folder, "repo") };
}

async function expectNoSecret(cwd: string, files: string[], code: number) {
  const result = await run(["diff", ...files], { cwd, env: { SECRET: secret } });
  expect(result).toMatchObject({ code });
  expect(result.stdout + result.stderr).not.toContain(secret);
  return result;
}

test.each([
  ...["../outside.txt", "ABSOLUTE", "link", "up/outside.txt", "to-git", ".git/config", ".env", "prod.env"],
  ...["admin.txt", "to-admin", "same-as-admin", "pipe", "to-device", "old.yaml"],
])("does not read the file %s, for either document", async (name) => {
  const { folder, cwd } = useCheckout();
  const links = { link: "../outside.txt", up: "..", "to-git": ".git/config", "to-admin": "admin.txt" };
  for (const [link, target] of Object.entries({ ...links, "to-device": "/dev/null" }))
    symlinkSync(target, join(cwd, link));
  linkSync(join(cwd, "admin.txt"), join(cwd, "same-as-admin"));
  execFileSync("mkfifo", [join(cwd, "pipe")]);
  const file = name === "ABSOLUTE" ? join(folder, "outside.txt") : name;
  // Only the other document still says that admin.txt is a secret.
  const changed = banner({ file }, { auth: { password: secret } });
  writeFiles(cwd, { "old.yaml": { ...documentWith(), "x-note": secret }, "new.yaml": changed });
  expect((await expectNoSecret(cwd, ["old.yaml", "new.yaml"], 2)).stdout).toContain("was not compared");
  await expectNoSecret(cwd, ["new.yaml", "old.yaml"], 2);
});

test("names a variable, and does not read it", async () => {
  const { cwd } = useCheckout({ "repo/old.yaml": banner("Hello"), "repo/new.yaml": banner({ env: "SECRET" }) });
  expect((await expectNoSecret(cwd, ["old.yaml", "new.yaml"], 2)).stdout).toContain("text: Hello → { env: SECRET }");
});

test("says that a secret in plain text changed, and does not show it", async () => {
  const holding = (text: string) =>
    documentWith(
      { localUsers: { admin: { password: text } }, certificateRevocation: { ocspResponder: `http://u:${text}@ocsp` } },
      { auth: { token: [text] }, proxy: `http://u:${text}@proxy:3128` },
    );
  const { cwd } = useCheckout({ "repo/old.yaml": holding(`${secret}1`), "repo/new.yaml": holding(`${secret}2`) });
  const { stdout } = await expectNoSecret(cwd, ["old.yaml", "new.yaml"], 2);
  for (const field of ["password", "ocspResponder", "auth.token", "proxy"])
    expect(stdout).toMatch(new RegExp(`${field}: .*, changed`));
});

test.each(["link.yaml", "linked/access.yaml", "input.yaml"])(
  "refuses the document %s, which leads elsewhere",
  async (name) => {
    const { cwd } = useCheckout({
      "other/.git/HEAD": "",
      "other/access.yaml": banner(secret),
      "repo/a.yaml": banner("A"),
    });
    symlinkSync("../other/access.yaml", join(cwd, "link.yaml"));
    symlinkSync("/dev/stdin", join(cwd, "input.yaml"));
    symlinkSync("../other", join(cwd, "linked"));
    expect((await expectNoSecret(cwd, ["a.yaml", name], 1)).stderr).toContain("leads out of its checkout");
    await expectNoSecret(cwd, [name, "a.yaml"], 1);
  },
);

describe("the files of OLD", () => {
  const document = banner({ file: "../banner.txt" });
  const files = { "repo/fleet/access.yaml": document, "repo/banner.txt": "New words" };

  test("are its own in a second working tree", async () => {
    const base = { "base/.git": "gitdir: x", "base/fleet/access.yaml": document, "base/banner.txt": "Old words" };
    const { cwd } = useCheckout({ ...files, ...base });
    const { stdout } = await expectNoSecret(cwd, ["../base/fleet/access.yaml", "fleet/access.yaml"], 2);
    expect(stdout).toContain("text: Old words → New words");
  });

  test("are those of NEW for a lone copy, which is said", async () => {
    const { cwd } = useCheckout({ ...files, "copy/old.yaml": document, "banner.txt": secret });
    const { stdout } = await expectNoSecret(cwd, ["../copy/old.yaml", "fleet/access.yaml"], 0);
    expect(stdout).toContain("OLD has no copy of its own");
  });

  test("are not the neighbours of a copy that lies above the checkout", async () => {
    const { cwd } = useCheckout({ ...files, "old.yaml": banner({ file: "outside.txt" }) });
    await expectNoSecret(cwd, ["../old.yaml", "fleet/access.yaml"], 2);
  });

  test("are those of NEW for a pipe", async () => {
    const program = ["sh", "-c", 'cat fleet/access.yaml | "$0" "$@"', process.execPath, cliPath];
    const result = await run(["diff", "/dev/stdin", "fleet/access.yaml"], { cwd: useCheckout(files).cwd, program });
    expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining("OLD has no copy of its own") });
  });
});
