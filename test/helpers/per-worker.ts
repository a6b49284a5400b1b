// What all test files of a worker share, because it is slow to load or to make. Jest runs this file before each of them.
import type { KeyObject } from "node:crypto";
import { jest } from "@jest/globals";

/** Libraries that keep no state of ours. These are not mocks: an import gets the real library, which Node has loaded. */
const libraries = [
  "@sinclair/typebox",
  "@sinclair/typebox/value",
  "@xmldom/xmldom",
  "ajv",
  "es-toolkit",
  "got",
  "ldapts",
  "re2js",
  "samlify",
  "yaml",
];

for (const name of libraries) jest.unstable_mockModule(name, () => globalThis.importOutsideSandbox(name));

/** Imports a file of dist/js. */
export function importBuilt(file: string) {
  return globalThis.importOutsideSandbox(new URL(`../../dist/js/${file}`, import.meta.url).href);
}

let rsaKeysTaken = 0;

/** A private key of 2048 bits that this test file has not had yet. */
export async function takeRsaKey(): Promise<KeyObject> {
  const index = rsaKeysTaken++;
  const { getRsaKey } = await globalThis.importOutsideSandbox("./rsa-keys.js");
  return getRsaKey(index);
}
