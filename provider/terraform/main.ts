#!/usr/bin/env node
// Terraform starts this through the launcher that `terraform install` writes.
import { createProvider } from "./provider.js";
import { serve } from "./server.js";

try {
  await serve(createProvider());
} catch (error) {
  // Terraform shows what it got in place of the handshake, and only logs standard error.
  console.log((error as Error).message);
  process.exitCode = 1;
}
