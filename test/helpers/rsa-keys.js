// RSA keys are slow to make. per-worker.ts loads this file outside Jest's sandbox, so that its keys outlive a test file.
import { generateKeyPair } from "node:crypto";
import { promisify } from "node:util";

const pairs = [];

export async function getRsaKey(index) {
  pairs[index] ??= promisify(generateKeyPair)("rsa", { modulusLength: 2048 });
  return (await pairs[index]).privateKey;
}
