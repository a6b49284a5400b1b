// Bundles our own modules into a few files, since Node loads those much faster. Dependencies stay outside.
import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { build } from "esbuild";
import { precompiledValidators } from "./precompiled-validators.js";

const entryPoints = {
  cli: "provider/cli/main.ts",
  plugin: "provider/pulumi/plugin/main.ts",
  index: "provider/pulumi/index.ts",
  runtime: "provider/pulumi/runtime.ts",
  sim: "sim-array/index.ts",
};

await rm("dist/js", { recursive: true, force: true });
await build({
  entryPoints: Object.fromEntries(Object.entries(entryPoints).filter(([, path]) => existsSync(path))),
  outdir: "dist/js",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  packages: "external",
  plugins: [precompiledValidators],
  logLevel: "warning",
});
