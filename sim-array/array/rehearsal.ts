// Copies an array's configuration and puts it back, for `snapshot`, `restore` and `rehearse`.
import { Value } from "@sinclair/typebox/value";
import { Configuration } from "./configuration.js";
import { putIntoService, storedController } from "./key-store.js";
import type { ArrayModel } from "./model.js";
import { waitForRestarts } from "./restart.js";

/** This avoids structuredClone, whose copies fail strict comparisons inside a test runner's sandbox. */
export function copyOf(configuration: Configuration): Configuration {
  return JSON.parse(JSON.stringify(configuration)) as Configuration;
}

/**
 * Replaces the whole configuration. No request is made, so nothing is audited and no login ends. The controllers keep
 * their own certificates, since a snapshot holds no private key and may be another array's.
 */
export function restoreConfiguration(array: ArrayModel, snapshot: Configuration): void {
  // A snapshot from an earlier release lacks the settings that were added since. They get their factory values.
  const configuration = Value.Default(Configuration, copyOf(snapshot));
  if (!Value.Check(Configuration, configuration)) {
    const { path, message } = Value.Errors(Configuration, configuration).First() ?? {};
    throw new Error(`This is not a snapshot: at "${path}", ${message}. Start from snapshot().`);
  }
  Object.assign(array.configuration, copyOf(configuration));
  array.save();
}

/** Does the work, and then puts back what it could have left behind on the array. */
export async function rehearse<Result>(array: ArrayModel, work: () => Promise<Result>): Promise<Result> {
  const configuration = copyOf(array.configuration);
  const traces = {
    failedLogins: new Map(array.failedLogins),
    auditRecords: [...array.auditRecords],
    samlTest: { ...array.samlTest },
  };
  const controllers = array.controllers.map((controller) => ({ controller, ...storedController(controller) }));
  try {
    return await work();
  } finally {
    // A restart that the work began would otherwise end later, and put its trust store into effect.
    await waitForRestarts(array);
    Object.assign(array.configuration, configuration);
    Object.assign(array, traces);
    for (const { controller, keyStore, served } of controllers) {
      storedController(controller).keyStore = keyStore;
      putIntoService(controller, served);
    }
    array.save();
  }
}
