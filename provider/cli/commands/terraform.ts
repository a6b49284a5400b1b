import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import manifest from "../../../package.json" with { type: "json" };
import { locate } from "../../formats/io.js";
import { oneLine } from "../../report/escape.js";
import { CommandError } from "../errors.js";
import { examples } from "../options.js";
import { print } from "../terminal.js";

const source = "terraform.local/santricity-access/eseries";
const program = "terraform-provider-eseries";
const { version } = manifest;

// A lock file holds the hash of the launcher's folder. So the launcher is the same on every machine and on each of these
// platforms, and reads this machine's paths from a file outside that folder. Terraform links to the folder.
// A copied working folder may have a copy in place of the link, so the launcher also looks where Terraform does.
const platforms = ["linux", "darwin", "freebsd"].flatMap((system) => [`${system}_amd64`, `${system}_arm64`]);
const pathsFile = `${version}.paths`;
const launcher = `#!/bin/sh
for folder in "\${0%/*}/../.." terraform.d/plugins/${source} "$HOME/.terraform.d/plugins/${source}"; do
  [ -f "$folder/${pathsFile}" ] || continue
  { IFS= read -r node; IFS= read -r script; } < "$folder/${pathsFile}"
  [ -x "$node" ] || node=node
  [ -f "$script" ] && exec "$node" "$script"
done
command -v ${program} > /dev/null && exec ${program}
echo "santricity-access was not found. Run 'santricity-access terraform install' on this machine."
exit 1
`;

export function define(command: Command): void {
  command.addHelpText("after", examples("terraform install"));
  command
    .command("install")
    .description("Make the provider available to terraform init and tofu init in this folder, with no network")
    .option("--dir <FOLDER>", "the folder of providers to put it in", "terraform.d/plugins")
    .addHelpText("after", examples("terraform install", "terraform install --dir ~/.terraform.d/plugins"))
    .action(runInstall);
}

function runInstall({ dir }: { dir: string }): void {
  if (dir === "") throw new CommandError("--dir is empty. Name a folder, or leave the flag out.");
  const folder = join(locate(dir), source);
  const script = fileURLToPath(new URL("terraform.js", import.meta.url));
  try {
    replaceFile(join(folder, ".gitignore"), "*.paths\n", 0o644);
    replaceFile(join(folder, pathsFile), `${process.execPath}\n${script}\n`, 0o644);
    for (const platform of platforms) replaceFile(join(folder, version, platform, program), launcher, 0o755);
    replaceFile(join(folder, version, "windows_amd64", `${program}.cmd`), `@${program}\r\n`, 0o755);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new CommandError(`${dir} could not be written (${code}). Name another folder with --dir.`);
  }
  print(`Installed the provider ${version} in ${oneLine(dir)}. Declare it, and run terraform init or tofu init:

  terraform {
    required_providers {
      eseries = { source = "${source}" }
    }
  }

Both search terraform.d/plugins and ~/.terraform.d/plugins, unless your CLI configuration has a
provider_installation block. In any other case, name the folder in that block as a filesystem_mirror.
`);
}

/** A Terraform that is running sees the old file or the new one, and never a part. */
function replaceFile(path: string, text: string, mode: number): void {
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, text, { mode });
  renameSync(draft, path);
}
