// Node loads a few large files much faster than many small ones, so our modules are bundled. The libraries keep their
// dependencies outside. The command also takes in the few that every run needs: loading those was most of its start.
import { rm, writeFile } from "node:fs/promises";
import { build, type BuildOptions } from "esbuild";
import manifest from "../package.json" with { type: "json" };
import { licenceNotices } from "./licence-notices.js";
import { precompiledValidators } from "./precompiled-validators.js";

const takenIn = ["commander", "fastest-levenshtein", "p-limit", "picocolors", "re2js", "yaml"];

const common = {
  outdir: "dist/js",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  plugins: [precompiledValidators],
  logLevel: "warning",
} satisfies BuildOptions;

await rm(common.outdir, { recursive: true, force: true });

await build({
  ...common,
  entryPoints: {
    index: "provider/pulumi/index.ts",
    runtime: "provider/pulumi/runtime.ts",
    plugin: "provider/pulumi/plugin/main.ts",
    sim: "sim-array/index.ts",
  },
  packages: "external",
});

const { metafile } = await build({
  ...common,
  entryPoints: { cli: "provider/cli/main.ts" },

  // yaml's ES build loads faster, and has no debugging variables that would print the document.
  alias: { yaml: "./node_modules/yaml/browser/index.js" },
  chunkNames: "cli-[name]-[hash]",
  external: Object.keys(manifest.dependencies).filter((name) => !takenIn.includes(name)),
  // Some of those are CommonJS, and require Node's own modules.
  banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
  minify: true,
  metafile: true,
});
await writeFile("dist/js/cli-licences.txt", licenceNotices(Object.keys(metafile.inputs)));
