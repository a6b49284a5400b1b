// Jest gives each test file a sandbox, in which it loads every module again and runs it cold. This file runs outside the
// sandbox, so what it imports is loaded once for each worker. per-worker.ts says what is loaded that way.
import { TestEnvironment } from "jest-environment-node";

export default class Environment extends TestEnvironment {
  constructor(config, context) {
    super(config, context);
    this.global.importOutsideSandbox = (specifier) => import(specifier);
    // A test that sets the clock also sets the simulator's.
    this.global.Date = Date;
  }
}
