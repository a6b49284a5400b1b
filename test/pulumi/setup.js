// Finds the engine, and installs the packed tarball once. Each test's project is a folder below that installation.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));

function output(program, args, cwd) {
  return execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe" }).trim();
}

export default function setup() {
  process.env.TEST_PULUMI_ENGINE = output("sh", [".ci/build-engine", "--find"], root);

  const folder = realpathSync(mkdtempSync(join(tmpdir(), "santricity-pulumi-")));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  const tarball = output("npm", ["pack", "--ignore-scripts", "--pack-destination", folder], root).split("\n").at(-1);
  const sdk = JSON.parse(readFileSync(join(root, "package.json"), "utf8")).devDependencies["@pulumi/pulumi"];
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true }));
  const flags = ["--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"];
  output("npm", ["install", ...flags, `./${tarball}`, `@pulumi/pulumi@${sdk}`], folder);
  copyFileSync(join(root, "test/pulumi/driver.js"), join(folder, "driver.mjs"));
  process.env.TEST_PULUMI_INSTALLATION = folder;
}
