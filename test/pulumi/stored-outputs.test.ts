import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { outputProperties, parseOutputs } from "../../provider/pulumi/model/outputs.js";
import { root } from "../helpers/command.js";

const releases = join(root, "test/fixtures/releases");

/** `pulumi stack export --show-secrets` writes each secret as JSON text under `plaintext`. */
function parseRevealing(text) {
  return JSON.parse(text, (_key, value) => (value?.plaintext === undefined ? value : parseRevealing(value.plaintext)));
}

describe.each(readdirSync(releases))("the outputs that release %s stored", (release) => {
  test.each(["document", "resources", "plugin"])("for the %s are parsed and written back unchanged", (name) => {
    const { deployment } = parseRevealing(readFileSync(join(releases, release, "pulumi", name, "stack.json"), "utf8"));
    const stored = deployment.resources.flatMap(({ outputs }) => (outputs?.__state ? [outputs] : []));
    expect(stored).not.toEqual([]);
    expect(stored.map((outputs) => outputProperties(parseOutputs(outputs)))).toEqual(stored);
  });
});

test("outputs without a record of what was written are refused, with advice", () => {
  expect(() => parseOutputs({ __santricity: { version: 1, type: "Sessions" } })).toThrow("pulumi state delete");
});
