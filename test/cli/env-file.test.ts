import fc from "fast-check";
import { parseVariables } from "../../provider/cli/env-file.js";
import { run, start, cliPath, useDocument, writeFiles } from "../helpers/command.js";
import { useSim } from "../helpers/sim.js";

const unset = { ARRAY_PASSWORD: undefined };

test("comments, export, quotes, several lines and Windows line ends are read", () => {
  const text = `# note\r\n\r\nA=two words=x\r\n export B="it's #1 " # note\nC='$x\\n\n"y"'\nD=\nE='it'\\''s'`;
  expect(Object.fromEntries(parseVariables(text))).toEqual({
    ...{ A: "two words=x", B: "it's #1 ", C: '$x\\n\n"y"' },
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
  "A='secret",
  'A="sec"ret"',
  'A="sec\\nret"',
  'A="sec$ret"',
  "A=`secret`",
  "A=“secret”",
  "A=‘secret’",
  "A=„secret“",
  "A=«secret»",
  "A = secret",
  "secret",
  "B=secret",
])("%j, which programs read in different ways, is refused by its line and is not quoted", (line) => {
  const read = () => parseVariables(`B=1\n${line}\n`);
  expect(read).toThrow(/lines? (1 and )?2 /i);
  expect(read).not.toThrow(/sec|ret\b/);
});

test("any value can be written in single quotes, and one without quotes is read as it stands or not at all", () => {
  const values = fc.string({ unit: fc.constantFrom(..."ab #$\\'\"`=\t") });
  fc.assert(
    fc.property(values, (value) => {
      expect(parseVariables(`A='${value.replaceAll("'", "'\\''")}'\n`).get("A")).toBe(value);
      const readBare = () => {
        try {
          return parseVariables(`A=x${value}\n`).get("A");
        } catch {
          return "refused";
        }
      };
      expect([`x${value}`, "refused"]).toContain(readBare());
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
      run([...command.split(" "), "--env-file", "right.env"], { cwd, env: unset }),
    ),
    run(["drift", "--env-file", "wrong.env"], { cwd, env: { ARRAY_PASSWORD: sim.adminPassword } }),
    run(["drift", "--env-file=wrong.env", "--env-file=right.env"], { cwd, env: unset }),
  ]);
  expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0, 0]);
});

test("a doubtful line, a missing file and a pipe, which Node has emptied, stop the run before any request", async () => {
  const sim = await useSim();
  const cwd = useDocument(sim);
  writeFiles(cwd, { "a.env": "ARRAY_PASSWORD=sim-admin#password" });
  const doubtful = await run(["drift", "--env-file", "a.env"], { cwd, env: unset });
  expect([doubtful.code, doubtful.stderr]).toEqual([1, expect.stringMatching(/--env-file a.env: The value on line 1/)]);
  const missing = await run(["drift", "--env-file", "b.env"], { cwd });
  expect(missing.stderr).toMatch(/b.env.*(not found|does not exist)/);
  const program = ["sh", "-c", 'echo A=1 | "$0" "$1" drift --env-file /dev/stdin', process.execPath, cliPath];
  expect((await start([], { cwd, program }).done).stderr).toContain("is a pipe");
  expect(sim.requests).toEqual([]);
});

test("a variable that the environment has with another value is named in a warning, without either value", async () => {
  const cwd = useDocument(await useSim());
  writeFiles(cwd, { "a.env": "ARRAY_PASSWORD=hunter2\nSAME=1\nONLY_HERE=1\n" });
  const env = { ARRAY_PASSWORD: "hunter3", SAME: "1" };
  const { code, stderr } = await run(["validate", "--env-file", "a.env"], { cwd, env });
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^warning: ARRAY_PASSWORD .*a\.env/)]);
  expect(stderr).not.toMatch(/hunter|SAME|ONLY_HERE/);
});
