// The reports in docs/api/, which make every change to the public interface show in a diff.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";

/** The declarations behind one entry point, with the types that they use and do not export. Needs a build. */
export function typesReport(declarations: string): string {
  const folder = mkdtempSync(join(tmpdir(), "santricity-api-"));
  try {
    const config = ExtractorConfig.prepare({
      configObjectFullPath: undefined,
      packageJsonFullPath: resolve("package.json"),
      configObject: {
        projectFolder: resolve("."),
        mainEntryPointFilePath: resolve(declarations),
        compiler: {
          overrideTsconfig: {
            compilerOptions: { module: "NodeNext", strict: true, skipLibCheck: true },
            files: [resolve(declarations)],
          },
        },
        apiReport: {
          enabled: true,
          reportFileName: "report",
          reportFolder: folder,
          reportTempFolder: folder,
          includeForgottenExports: true,
        },
        newlineKind: "lf",
      },
    });
    Extractor.invoke(config, { localBuild: true, messageCallback: (message) => void (message.handled = true) });
    const code = /```ts\n([^]*)```/.exec(readFileSync(join(folder, "report.api.md"), "utf8"))?.[1];
    if (!code?.includes("export ")) throw new Error(`Found no export in ${declarations}. Run: npm run build`);
    return `${code.replace(/^ *\/\/ (@public.*|\(undocumented\)|\(No @packageDocumentation.*)\n/gm, "").trim()}\n`;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The help of every command, which names each flag and its default. Needs a build. */
export function commandReport(path: string[] = []): string {
  const help = execFileSync(process.execPath, ["dist/js/cli.js", ...path, "--help"], { encoding: "utf8" });
  const list = help.split("\nCommands:")[1]?.split("\n\n")[0] ?? "";
  const subcommands = [...list.matchAll(/^ {2}(?!help)([a-z]+)/gm)].map(([, name = ""]) => name);
  const withoutExamples = help.replace(/\nExamples:\n( {2}.*\n)+/, "");
  return [withoutExamples, ...subcommands.map((name) => commandReport([...path, name]))].join("\n");
}
