import { parse } from "yaml";
import { run, useDocument } from "../helpers/command.js";
import { apply, expectApplied } from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";

const banner = "Welcome\n::error::one\nand ##[error]two";
const obeyed = /^\s*::|##\[/m;

async function setUp(access) {
  const sim = await useSim();
  expectApplied(await apply(sim, { loginBanner: { text: banner } }));
  return { sim, cwd: useDocument(sim, access) };
}

test("no format of a report holds a workflow command, and JSON keeps its values", async () => {
  const { cwd } = await setUp({ loginBanner: { text: "Other" } });
  for (const format of ["text", "markdown", "junit", "json"]) {
    const { stdout, stderr } = await run(["drift", "--verbose", "--format", format], { cwd });
    expect(stdout).toContain("error]two");
    expect(stdout + stderr).not.toMatch(obeyed);
  }
  const { stdout } = await run(["drift", "--format", "json"], { cwd });
  expect(JSON.stringify(JSON.parse(stdout))).toContain("##[error]two");
});

test.each([
  ["the array's text", {}],
  ["text that the document has already", { loginBanner: { text: banner } }],
])("import escapes %s, which reads back the same", async (_name, access) => {
  const { sim, cwd } = await setUp(access);
  const { stdout } = await run(["import"], { cwd });
  expect(stdout).not.toMatch(obeyed);
  // An array may add a final line break.
  expect(parse(stdout).arrays[sim.name].access.loginBanner.text.trimEnd()).toBe(banner);
});

test.each([
  ["an error", ["validate", "-f", "a\n \t::error::one ##[error]two"]],
  ["a usage error", ["validate", "--a\n ::error::one ##[error]two"]],
])("%s holds no workflow command", async (_name, args) => {
  const { stderr } = await run(args);
  expect(stderr).toContain("error]two");
  expect(stderr).not.toMatch(obeyed);
});
