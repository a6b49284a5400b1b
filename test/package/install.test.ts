import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { root, writeFiles } from "../helpers/command.js";
import { findEngine, offlineEngine, pinned } from "../helpers/engine.js";
import { blocksIn, commandsIn } from "../helpers/markdown.js";

const minutes = 60_000;
const work = mkdtempSync(join(tmpdir(), "santricity-package-"));
const [origin, clone] = [join(work, "origin"), join(work, "clone")];
const nodes = { 20: "node@20.19", 24: "node@24" };
const sources = {
  "npm pack": () =>
    join(
      clone,
      readdirSync(clone).find((name) => name.endsWith(".tgz")),
    ),
  "a git URL": () => `git+${pathToFileURL(origin)}`,
};

/** Without what `npm run` added, so that nothing is found in the checkout by accident. */
const outside = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_(package|lifecycle|config_local)|INIT_CWD)/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
};

async function sh(cwd, line, env = {}) {
  const { stdout } = await promisify(execFile)("sh", ["-c", line], { cwd, env: { ...outside, ...env } }).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    },
  );
  return stdout;
}

/** CommonJS, as `pulumi new typescript` makes it. Prints the Node that ran it and what the array then holds. */
const program = `
const { LocalWorkspace } = require("@pulumi/pulumi/automation");
const { PasswordPolicy } = require("santricity-access");
const { startSimArray } = require("santricity-access/sim");
(async () => {
  const sim = await startSimArray();
  const array = { controllers: sim.controllers, auth: { password: sim.adminPassword }, tls: { ca: sim.ca } };
  const program = async () => void new PasswordPolicy("policy", { array, minimumLength: 15 });
  const stackName = "node" + process.versions.node;
  await (await LocalWorkspace.createStack({ projectName: "installed", stackName, program }, { workDir: __dirname })).up();
  console.log(JSON.stringify([parseInt(process.versions.node), sim.snapshot().minimumPasswordLength]));
  await sim.close();
})();`;

let demoOutput;
let engine;

beforeAll(async () => {
  // A repository of the files as they are now, committed or not.
  const files = (await sh(root, "git ls-files -z --cached --others --exclude-standard")).split("\0");
  for (const file of files.filter((name) => name && existsSync(join(root, name)))) {
    mkdirSync(dirname(join(origin, file)), { recursive: true });
    cpSync(join(root, file), join(origin, file));
  }
  await sh(origin, "git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm test");
  await sh(work, "git clone -q origin clone");
  demoOutput = await sh(clone, commandsIn(blocksIn("README.md", "sh")[0])[0]);
  await sh(clone, "npm pack");
  engine = findEngine();
  for (const [major, spec] of Object.entries(nodes)) {
    writeFiles(join(work, major), { "package.json": "{}" });
    await sh(join(work, major), `npm install ${spec}`);
  }
}, 15 * minutes);

afterAll(() => rmSync(work, { recursive: true, force: true }));

test("the README's first line runs the demo in a fresh clone", () => {
  expect(demoOutput).toContain("The drift is repaired");
});

test("the README's demo and `npm pack` leave no untracked or changed file", async () => {
  expect(await sh(clone, "git status --porcelain")).toBe("");
});

test("the tarball holds only what users need", async () => {
  const files = (await sh(clone, "tar -tzf *.tgz")).trim().split("\n");
  const needed =
    /^package\/(dist\/js\/([^/]+\.js|cli-licences\.txt)|dist\/types\/.+\.d\.ts|schema\/[\w-]+\.schema\.json|examples\/[\w-]+\/[\w.-]+|docs\/([\w-]+\.md|review\.png)|package\.json|(README|CONTRIBUTING|SECURITY)\.md|LICENSE)$/;
  expect(files.filter((file) => !needed.test(file))).toEqual([]);
});

test(
  "the tarball installs, and the lockfile holds, with no package that refuses Node 20",
  async () => {
    const project = join(work, "strict");
    const node20 = { PATH: [join(work, "20/node_modules/.bin"), outside.PATH].join(delimiter) };
    writeFiles(project, { "package.json": "{}" });
    const install = `node --version && npm install --engine-strict "${sources["npm pack"]()}"`;
    expect(await sh(project, install, node20)).toMatch(/^v20\.19\.[^]*added \d+ packages/);
    await sh(origin, "npm ci --engine-strict --dry-run --ignore-scripts", node20);
  },
  15 * minutes,
);

describe.each(Object.keys(sources))("installed from %s", (source) => {
  const project = join(work, source.replaceAll(" ", "-"));
  const withNode = (major) => ({
    PATH: [join(work, major, "node_modules/.bin"), engine, outside.PATH].join(delimiter),
  });

  beforeAll(async () => {
    writeFiles(project, { "package.json": "{}", "up.js": program });
    await sh(project, `npm install "${sources[source]()}"`);
  }, 15 * minutes);

  test.each(Object.keys(nodes))("the command runs the demo on Node %s, without Pulumi", async (major) => {
    expect(existsSync(join(project, "node_modules/@pulumi"))).toBe(false);
    const output = await sh(project, "node --version && node_modules/.bin/santricity-access demo", withNode(major));
    expect(output).toMatch(new RegExp(`^v${major}\\.[^]*The drift is repaired`));
  });

  describe("beside Pulumi", () => {
    beforeAll(() => sh(project, `npm install ${pinned("@pulumi/pulumi")}`), 15 * minutes);

    test.each(Object.keys(nodes))("a program runs up on Node %s", async (major) => {
      const output = await sh(project, "node up.js", {
        ...withNode(major),
        ...offlineEngine(project),
      });
      expect(JSON.parse(output)).toEqual([Number(major), 15]);
    });
  });
});
