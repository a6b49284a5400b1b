// Writes the files that are derived from schema/ and from the build. With --check, fails instead if one of them is stale.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { format, resolveConfig } from "prettier";
import { document } from "../schema/document.js";
import { report } from "../schema/report.js";
import { commandReport, typesReport } from "./api-reports.js";
import { referencePage } from "./reference.js";

const publish = (title: string, schema: object): string =>
  JSON.stringify({ $schema: "http://json-schema.org/draft-07/schema#", title, ...schema }, (key, value: unknown) =>
    key.startsWith("x-") ? undefined : value,
  );

const files = {
  "schema/access.schema.json": publish("santricity-access document", document),
  "schema/report.schema.json": publish("santricity-access report", report),
  "docs/reference.md": referencePage(),
  "docs/api/command.txt": commandReport(),
  "docs/api/package.txt": typesReport("dist/types/provider/pulumi/index.d.ts"),
  "docs/api/runtime.txt": typesReport("dist/types/provider/pulumi/runtime.d.ts"),
  "docs/api/sim.txt": typesReport("dist/types/sim-array/index.d.ts"),
};

for (const [filepath, draft] of Object.entries(files)) {
  const text = filepath.endsWith(".txt")
    ? draft
    : await format(draft, { ...(await resolveConfig(filepath)), filepath });
  if (!process.argv.includes("--check")) writeFileSync(filepath, text);
  else if (!existsSync(filepath) || readFileSync(filepath, "utf8") !== text) {
    console.error(`${filepath} is stale. Run: npm run generate`);
    process.exitCode = 1;
  }
}
