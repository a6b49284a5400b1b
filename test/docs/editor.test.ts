import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { root } from "../helpers/command.js";

const require = createRequire(import.meta.url);
const { getLanguageService } = require("yaml-language-server");
const { TextDocument } = require("vscode-languageserver-textdocument");

const schema = readFileSync(join(root, "schema/access.schema.json"), "utf8");
const service = getLanguageService({
  schemaRequestService: async () => schema,
  workspaceContext: { resolveRelativePath: String },
});
service.configure({
  validate: true,
  hover: true,
  completion: true,
  schemas: [{ uri: "file:///schema.json", fileMatch: ["*.yaml"] }],
});

let opened = 0;
const open = (text) => TextDocument.create(`file:///${opened++}.yaml`, "yaml", 1, text);
const profile = "version: 1\nprofiles:\n  baseline:\n    auditLog:\n      ";

test("the YAML language server completes keys and values", async () => {
  const labels = async (text, character) =>
    (await service.doComplete(open(text), { line: 4, character }, false)).items.map(({ label }) => label);
  expect(await labels(profile, 6)).toEqual(expect.arrayContaining(["level", "maxRecords"]));
  expect(await labels(`${profile}level: `, 13)).toEqual(expect.arrayContaining(["writeOnly", "all"]));
});

test("it explains a key on hover", async () => {
  const { contents } = await service.doHover(open(`${profile}maxRecords: 600`), { line: 4, character: 8 });
  expect(contents.value).toContain("How many records the log holds");
});

test.each(["demo", "hardened"])("it accepts the %s example, and marks a mistake in it", async (name) => {
  const text = readFileSync(join(root, `examples/${name}/access.yaml`), "utf8").replace(/^#.*/, "");
  expect(await service.doValidation(open(text), false)).toEqual([]);
  expect(await service.doValidation(open(text.replace("minimumLength: 15", "minimumLength: 31")), false)).toHaveLength(
    1,
  );
});
