import { findEngine, installTarball } from "../helpers/engine.ts";

export default function setup() {
  process.env.TEST_PULUMI_ENGINE = findEngine();
  process.env.TEST_PULUMI_INSTALLATION = installTarball();
}
