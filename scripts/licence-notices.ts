import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The name, version and licence of each package that one of these bundled files belongs to. */
export function licenceNotices(files: string[]): string {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Record<string, string>;
    const file = readdirSync(folder).find((name) => /^licen[sc]e/i.test(name));
    const text = file === undefined ? `Licence: ${manifest.license}` : readFileSync(join(folder, file), "utf8").trim();
    return `${manifest.name} ${manifest.version}\n\n${text}\n`;
  });
  return ["The bundled files include these packages.\n", ...notices].join("\n----------\n\n");
}
