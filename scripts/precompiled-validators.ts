import { Ajv } from "ajv";
import standalone from "ajv/dist/standalone/index.js";
import type { Plugin } from "esbuild";
import { ajvOptions, schemas } from "../provider/config/validators.js";

/** Replaces provider/config/validators.ts with its result, so that the command loads neither TypeBox nor ajv's compiler. */
export const precompiledValidators: Plugin = {
  name: "precompiled-validators",
  setup(build) {
    build.onLoad({ filter: /provider[\\/]config[\\/]validators\.ts$/ }, () => ({
      contents: moduleText(),
      loader: "js",
    }));
  },
};

function moduleText(): string {
  // Without `unicode: false` the code would `require` a part of ajv, which an ES module cannot. No length limit needs it.
  const ajv = new Ajv({ ...ajvOptions, unicode: false, logger: false, code: { source: true, esm: true } });
  const names = Object.keys(schemas);
  for (const [name, schema] of Object.entries(schemas)) ajv.addSchema(schema, name);
  const code = standalone.default(ajv, Object.fromEntries(names.map((name) => [name, name])));
  if (code.includes("require(")) throw new Error("A schema keyword needs ajv at run time. Import it in this module.");
  return `${code}\nexport const validators = { ${names.join(", ")} };\nexport const schemas = ${JSON.stringify(schemas)};`;
}
