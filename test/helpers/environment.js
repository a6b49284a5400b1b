// Jest gives each test file a sandbox, in which it loads every module again and runs it cold. This file runs outside the
// sandbox, so what it imports is loaded once for each worker. per-worker.ts says what is loaded that way.
import tls from "node:tls";
import { TestEnvironment } from "jest-environment-node";

// The tests make many thousands of handshakes. Left to itself Node may choose P-384, which costs three times as much.
tls.DEFAULT_ECDH_CURVE = "X25519:P-256:P-384:P-521:X448";

export default class Environment extends TestEnvironment {
  constructor(config, context) {
    super(config, context);
    this.global.importOutsideSandbox = (specifier) => import(specifier);
    // A test that sets the clock also sets the simulator's.
    this.global.Date = Date;
  }
}
