import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { installPackage } from "../helpers/engine.ts";

/** Saves the time of packing and installing, but does not show that the package has all that the provider needs. */
function linkCheckout() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "santricity-linked-")));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  mkdirSync(join(folder, "node_modules/.bin"), { recursive: true });
  symlinkSync(resolve("."), join(folder, "node_modules/santricity-access"));
  symlinkSync(resolve("dist/js/cli.js"), join(folder, "node_modules/.bin/santricity-access"));
  return folder;
}

export default function setup() {
  process.env.TEST_TERRAFORM_INSTALLATION = process.env.FROM_CHECKOUT ? linkCheckout() : installPackage();
}
