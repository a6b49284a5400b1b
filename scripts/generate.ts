// Writes every generated file. With --check it changes none of them, and fails if one is stale.
// The generated sources come first, since the build needs them, and the reports in docs/api/ need the build.
import { execSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { format, resolveConfig } from "prettier";
import { diff } from "../schema/diff.js";
import { document } from "../schema/document.js";
import { report } from "../schema/report.js";
import { review } from "../schema/review.js";
import { savedPlan } from "../schema/saved-plan.js";
import { who } from "../schema/who.js";
import { commandReport, typesReport } from "./api-reports.js";
import { generatedSources } from "./generated-sources.js";
import { referencePage } from "./reference.js";

const onlyChecks = process.argv.includes("--check");

await writeOrCheck(await generatedSources());
execSync("npm run build", { stdio: "inherit" });
await writeOrCheck({
  "schema/access.schema.json": publishedSchema("santricity-access document", document),
  "schema/diff.schema.json": publishedSchema("santricity-access diff", diff),
  "schema/report.schema.json": publishedSchema("santricity-access report", report),
  "schema/review.schema.json": publishedSchema("santricity-access review", review),
  "schema/saved-plan.schema.json": publishedSchema("santricity-access saved plan", savedPlan),
  "schema/who.schema.json": publishedSchema("santricity-access who", who),
  "docs/reference.md": referencePage(),
  "docs/api/command.txt": commandReport(),
  "docs/api/package.txt": typesReport("dist/types/provider/pulumi/index.d.ts"),
  "docs/api/runtime.txt": typesReport("dist/types/provider/pulumi/runtime.d.ts"),
  "docs/api/sim.txt": typesReport("dist/types/sim-array/index.d.ts"),
});

/** Takes each file's unformatted text by its path. A check that finds stale files names them, and ends the process. */
async function writeOrCheck(drafts: Record<string, string>): Promise<void> {
  const stale: string[] = [];
  for (const [filepath, draft] of Object.entries(drafts)) {
    const text = filepath.endsWith(".txt")
      ? draft
      : await format(draft, { ...(await resolveConfig(filepath)), filepath });
    if (existsSync(filepath) && readFileSync(filepath, "utf8") === text) continue;
    if (onlyChecks) stale.push(filepath);
    else writeFileSync(filepath, text);
  }
  for (const filepath of stale) console.error(`${filepath} is stale. Run: npm run generate`);
  if (stale.length > 0) process.exit(1);
}

/** A schema as JSON for editors and other tools, without our own `x-` keywords. */
function publishedSchema(title: string, schema: object): string {
  const published = { $schema: "http://json-schema.org/draft-07/schema#", title, ...schema };
  return JSON.stringify(published, (key, value: unknown) => (key.startsWith("x-") ? undefined : value));
}
