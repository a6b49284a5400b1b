import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { createRequire } from "node:module";

// Nothing here needs jest, so that a benchmark can use it too.

const root = fileURLToPath(new URL("../..", import.meta.url));

/** A package in the version that the checkout has, as `npm install` takes it. */
export function pinned(name: string): string {
  return `${name}@${createRequire(import.meta.url)(`${name}/package.json`).version}`;
}

function output(program: string, args: string[], cwd: string): string {
  return execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe" }).trim();
}

/** The folder of `pulumi`. Throws if there is none. */
export function findEngine(): string {
  return output("sh", [".ci/build-engine", "--find"], root);
}

/** Installs the packed build, and other packages, in a folder that goes with this process. Projects go below it. */
export function installPackage(others: string[] = []): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "santricity-installed-")));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  const tarball = output("npm", ["pack", "--ignore-scripts", "--pack-destination", folder], root).split("\n").at(-1);
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true }));
  const flags = ["--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"];
  output("npm", ["install", ...flags, `./${tarball}`, ...others.map(pinned)], folder);
  return folder;
}

/** Installs the packed build with Pulumi's SDK, the driver and the language host. */
export function installTarball(): string {
  const folder = installPackage(["@pulumi/pulumi", "typescript", "@types/node"]);
  copyFileSync(join(root, "test/pulumi-engine/driver.js"), join(folder, "driver.mjs"));
  symlinkSync(
    join(root, "test/pulumi-engine/language-host.js"),
    join(folder, "node_modules/.bin/pulumi-language-nodejs"),
  );
  return folder;
}

/** The variables that keep the engine off the network, with its state and its home in this folder. */
export function offlineEngine(folder: string): Record<string, string> {
  mkdirSync(join(folder, "state"), { recursive: true });
  return {
    PULUMI_HOME: join(folder, "home"),
    PULUMI_BACKEND_URL: pathToFileURL(join(folder, "state")).href,
    PULUMI_CONFIG_PASSPHRASE: "test",
    PULUMI_SKIP_UPDATE_CHECK: "true",
    PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: "true",
    PULUMI_DISABLE_REGISTRY_RESOLVE: "true",
  };
}
