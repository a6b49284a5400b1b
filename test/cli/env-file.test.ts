import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { parseVariables } from "../../provider/cli/env-file.js";
import { run, start, cliPath, useDocument, writeFiles } from "../helpers/command.js";
import { useSim } from "../helpers/sim.js";

const unset = { ARRAY_PASSWORD: undefined };

test("comments, export, quotes, several lines and Windows line ends are read", () => {
  const text = `# note\r\n\r\nA=words=x\r\n export B="it's #1 " # note\nC='$x\\n\n"y"'\nD=\nE='it'\\''s'`;
  expect(Object.fromEntries([...parseVariables(text)].map(([name, { value }]) => [name, value]))).toEqual({
    ...{ A: "words=x", B: "it's #1 ", C: '$x\\n\n"y"' },
    ...{ D: "", E: "it's" },
  });
});

test.each([
  "A=sec#ret",
  "A=sec #ret",
  "A=sec$ret",
  "A=secret ",
  "A=secret\u00a0",
  "A= secret",
  "A=sec'ret",
  "A='sec'ret'",
  'A="sec"ret"',
  'A="sec\\nret"',
  'A="sec$ret"',
  "A=`secret`",
  "A=“secret”",
  "A=‘secret’",
  "A=„secret“",
  "A=«secret»",
  "A = secret",
  "A+=secret",
  "A=1\nA=secret",
  "export A=secret;",
  "A='secret';",
  ...[..." &|<>()"].map((mark) => `A=sec${mark}ret`),
  "A=~/secret",
  "A=sec:~/ret",
  "export A=sec{r,e}t",
  "A=sec\\\nC=ret",
  'A="sec\\"\nC=ret\n"',
  'A="encrypted:BE9Ysecret+/=="',
  "A=ENC[AES256_GCM,data:secret,type:str]",
  "A='op://vault/my item/secret'",
  "A=keeper://secret/field/password",
  "A='vault:secret/data/array#password'",
  "A=arn:aws:secretsmanager:eu-west-1:1:secret:array",
])("%j, which programs read in different ways, is refused by its line and is not quoted", (line) => {
  const { A, ...others } = Object.fromEntries(parseVariables(`B=1\n${line}\nD=2`));
  expect(A).toEqual({ doubt: expect.stringMatching(/lines? 2 /i) });
  expect(A.doubt).not.toMatch(/(?<!(a|your) )secret|\bret\b/);
  expect(others).toEqual({ B: { value: "1" }, D: { value: "2" } });
});

test.each(["A='secret", "secret", "source other.env"])(
  "%j, which may bear on any variable, spoils the file",
  (line) => {
    expect(() => parseVariables(`B=1\n${line}\n`)).toThrow(/line 2 /i);
  },
);

test.each(["http://jo:pw@proxy:3128", "-----BEGIN CERTIFICATE-----\nAA\n"])("%j is a value in itself", (value) => {
  expect(parseVariables(`A="${value}"`).get("A")).toEqual({ value });
});

test("a value without quotes that is accepted is what a shell reads", () => {
  const unit = fc.constantFrom(..."aaab/.,:~=!%^*?@+-[]{}();&| ");
  const lines = fc
    .sample(fc.string({ unit, maxLength: 5 }), { seed: 19, numRuns: 1000 })
    .map((text) => `export A=${text}`);
  const accepted = lines.filter((line) => parseVariables(line).get("A").value !== undefined);
  const script = accepted.map((line) => `${line}\nprintf 'export A=%s\\n' "$A"\n`).join("");
  expect(accepted.length).toBeGreaterThan(200);
  expect(execFileSync("sh", { input: script, encoding: "utf8" }).trimEnd().split("\n")).toEqual(accepted);
});

test("any value can be written in single quotes, and one without quotes is read as it stands or not at all", () => {
  const values = fc.string({ unit: fc.constantFrom(..."ab #$\\'\"`=\t") });
  fc.assert(
    fc.property(values, (value) => {
      expect(parseVariables(`A='${value.replaceAll("'", "'\\''")}'\n`).get("A").value).toBe(value);
      expect([`x${value}`, undefined]).toContain(parseVariables(`A=x${value}\n`).get("A").value);
    }),
    { seed: 13, numRuns: 500 },
  );
});

test("commands log in with the file's password, the environment wins, and then the last file", async () => {
  const sim = await useSim({ adminPassword: "it's #1 $HOME " });
  const cwd = useDocument(sim, { passwordPolicy: { minimumLength: 8 } });
  writeFiles(cwd, { "right.env": "ARRAY_PASSWORD='it'\\''s #1 $HOME '", "wrong.env": "ARRAY_PASSWORD=wrong" });
  const runs = await Promise.all([
    ...["validate", "drift", "import", "audit list"].map((command) =>
      run([...command.split(" "), "--env-from", "right.env"], { cwd, env: unset }),
    ),
    run(["drift", "--env-file", "wrong.env"], { cwd, env: { ARRAY_PASSWORD: sim.adminPassword } }),
    run(["drift", "--env-file=wrong.env", "--env-from=right.env"], { cwd, env: unset }),
  ]);
  expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0, 0]);
});

test("a doubtful line, a missing file and a pipe, which Node has emptied, stop the run before any request", async () => {
  const sim = await useSim();
  const cwd = useDocument(sim);
  writeFiles(cwd, { "a.env": "ARRAY_PASSWORD=sim-admin#password" });
  const doubtful = await run(["drift", "--env-file", "a.env"], { cwd, env: unset });
  expect([doubtful.code, doubtful.stderr]).toEqual([
    1,
    expect.stringMatching(/ARRAY_PASSWORD .* a.env: The value on line 1/),
  ]);
  const missing = await run(["drift", "--env-file", "b.env"], { cwd });
  expect(missing.stderr).toMatch(/b.env.*(not found|does not exist)/);
  const program = ["sh", "-c", 'echo A=1 | "$0" "$1" drift --env-file /dev/stdin', process.execPath, cliPath];
  expect((await start([], { cwd, program }).done).stderr).toContain("is a pipe");
  expect(sim.requests).toEqual([]);
});

test("a variable that the environment has with another value is named in a warning, without either value", async () => {
  const cwd = useDocument(await useSim());
  writeFiles(cwd, { "a.env": "ARRAY_PASSWORD=hunter2\nSAME=2\nONLY_HERE=1\n" });
  const env = { ARRAY_PASSWORD: "hunter3", SAME: "1" };
  const { code, stderr } = await run(["validate", "--env-file", "a.env"], { cwd, env });
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^warning: ARRAY_PASSWORD .*a\.env/)]);
  expect(stderr).not.toMatch(/hunter|SAME|ONLY_HERE/);
});

test.each(['NEW="encrypted:BE9Yabcd"', "export NEW=Sunny-Meadow-42;"])("%s sets no password", async (line) => {
  const sim = await useSim();
  const cwd = useDocument(sim, { localUsers: { monitor: { password: { env: "NEW" } } } });
  writeFiles(cwd, { "good.env": "NEW=Older-Meadow-41", "a.env": line });
  const apply = ["apply", "--yes", "--env-from", "good.env", "--env-from", "a.env"];
  const { code, stderr } = await run(apply, { cwd });
  expect([code, stderr, sim.requests]).toEqual([1, expect.stringMatching(/NEW .* a.env: The value on line 1/), []]);
  // This is how the secrets tool itself would start the command.
  expect(await run(apply, { cwd, env: { NEW: "Sunny-Meadow-42" } })).toMatchObject({ code: 0, stderr: "" });
});

test("only variables that the run uses are complained of, and init uses the arrays' own", async () => {
  const cwd = useDocument(await useSim());
  writeFiles(cwd, { "a.env": "PORT=3000 # web\nPORT=1\nPATH=$PATH:x\nARRAY_PASSWORD_LAB=op://a/b\nARRAY_PASSWORD=x" });
  expect(await run(["validate", "--env-from", "a.env"], { cwd, env: unset })).toMatchObject({ code: 0, stderr: "" });
  const init = await run(["init", "127.0.0.1:1", "--out", "new.yaml", "--env-from", "a.env"], { cwd, env: unset });
  expect([init.code, init.stderr]).toEqual([1, expect.stringMatching(/^error: ARRAY_PASSWORD_LAB .* line 4/)]);
});

test("a code page spoils only the values that use it, and joined files may each have a byte-order mark", async () => {
  const cwd = useDocument(await useSim());
  const fileWith = (password) =>
    Buffer.concat([Buffer.from("# für\nCITY=Köln\n", "latin1"), Buffer.from("\ufeffARRAY_PASSWORD="), password]);
  writeFiles(cwd, { "good.env": fileWith(Buffer.from("ä")), "bad.env": fileWith(Buffer.from("ä", "latin1")) });
  const validate = (file) => run(["validate", "--env-from", file], { cwd, env: unset });
  expect(await validate("good.env")).toMatchObject({ code: 0, stderr: "" });
  expect(await validate("bad.env")).toMatchObject({ code: 1, stderr: expect.stringContaining("line 3 is not UTF-8") });
});

test("Node leaves --env-from alone, so a pipe works and a missing file exits 1", async () => {
  const cwd = useDocument(await useSim());
  const line = 'echo ARRAY_PASSWORD=x | "$0" "$1" validate --env-from /dev/stdin';
  const piped = await run([], { cwd, env: unset, program: ["sh", "-c", line, process.execPath, cliPath] });
  const missing = await start(["validate", "--env-from", "b.env"], { cwd }).done;
  expect([piped.code, missing.code, missing.stderr]).toEqual([0, 1, expect.stringContaining("b.env does not exist")]);
});
