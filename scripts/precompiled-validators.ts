import { createHash } from "node:crypto";
import { Ajv } from "ajv";
import standalone from "ajv/dist/standalone/index.js";
import type { Plugin } from "esbuild";
import { ajvOptions, schemas } from "../provider/config/validators.js";
import { typesOf, type JsonSchema } from "../schema/json-schema.js";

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
  const ajv = new Ajv({
    ...ajvOptions,
    unicode: false,
    logger: false,
    inlineRefs: false,
    code: { source: true, esm: true },
  });
  const names = Object.keys(schemas);
  for (const [name, schema] of Object.entries(schemas)) ajv.addSchema(withSharedParts(schema, ajv), name);
  const code = standalone.default(ajv, Object.fromEntries(names.map((name) => [name, name])));
  if (code.includes("require(")) throw new Error("A schema keyword needs ajv at run time. Import it in this module.");
  return `${code}\nexport const validators = { ${names.join(", ")} };\nexport const schemas = ${JSON.stringify(schemas)};`;
}

/** Gives each distinct map its own function: the code is far smaller, and V8 compiles only what a document uses. */
function withSharedParts(schema: JsonSchema, ajv: Ajv): JsonSchema {
  const share = (part: JsonSchema): JsonSchema & { $ref?: string } => {
    const { description, ...shape } = withSharedParts(part, ajv);
    if (!typesOf(part).includes("object")) return shape;
    const $ref = createHash("sha256").update(JSON.stringify(shape)).digest("hex").slice(0, 8);
    if (!ajv.schemas[$ref]) ajv.addSchema(shape, $ref);
    return { $ref };
  };
  const { properties, additionalProperties, items } = schema;
  return {
    ...schema,
    properties: properties && Object.fromEntries(Object.entries(properties).map(([key, part]) => [key, share(part)])),
    additionalProperties: typeof additionalProperties === "object" ? share(additionalProperties) : additionalProperties,
    items: items && share(items),
  };
}
