// Bundles our modules into dist/js, since Node loads a few large files much faster than many small ones. Dependencies
// stay outside the bundles, except for the few that every run needs, which would slow its start.
import { rm, writeFile } from "node:fs/promises";
import { build, type BuildOptions, type Plugin } from "esbuild";
import manifest from "../package.json" with { type: "json" };
import { licenceNotices } from "./licence-notices.js";
import { precompiledValidators } from "./precompiled-validators.js";

const bundledEverywhere = ["es-toolkit", "fastest-levenshtein", "p-limit", "yaml"];
const bundledWithCommand = [...bundledEverywhere, "commander", "picocolors", "picomatch", "re2js"];

/** got is some 100 files. It has one bundle of its own, which the command and Pulumi load at their first request. */
const sharedGot: Plugin = {
  name: "shared-got",
  setup: (bundler) => bundler.onResolve({ filter: /^got$/ }, () => ({ path: "./got.js", external: true })),
};

const common = {
  outdir: "dist/js",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  plugins: [precompiledValidators, sharedGot],
  // yaml's ES build loads faster, and has no debugging variables that would print the document.
  alias: { yaml: "./node_modules/yaml/browser/index.js" },
  logLevel: "warning",
} satisfies BuildOptions;

const withDependencies = {
  ...common,
  // Some of the bundled dependencies are CommonJS, and need `require` for Node's own modules.
  banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
  minify: true,
  metafile: true,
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
  external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).filter(
    (name) => !bundledEverywhere.includes(name),
  ),
});

const command = await build({
  ...withDependencies,
  // The tests call `main` in their own process.
  entryPoints: { cli: "provider/cli/bin.ts", "cli-main": "provider/cli/main.ts" },
  chunkNames: "cli-[name]-[hash]",
  external: Object.keys(manifest.dependencies).filter((name) => !bundledWithCommand.includes(name)),
});

// Terraform starts its provider up to five times in a run, so all that a start needs is in the bundle.
const terraform = await build({
  ...withDependencies,
  entryPoints: { terraform: "provider/terraform/main.ts" },
  chunkNames: "terraform-[name]-[hash]",
  external: Object.keys(manifest.dependencies).filter(
    (name) => ![...bundledWithCommand, "@grpc/grpc-js"].includes(name),
  ),
});

const got = await build({ ...withDependencies, entryPoints: { got: "got" }, plugins: [] });

const bundledFiles = [command, terraform, got].flatMap(({ metafile }) => Object.keys(metafile.inputs));
await writeFile("dist/js/cli-licences.txt", licenceNotices(bundledFiles));
