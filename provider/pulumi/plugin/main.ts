#!/usr/bin/env node
// Pulumi starts this with its own address, and reads the port from the first line of output.
import { findPulumiAddress } from "../lifecycle/run.js";

const pulumiAddress = findPulumiAddress(process.argv);

try {
  if (!pulumiAddress) throw new Error("This is a provider plugin. Pulumi starts it by itself, if it is on the PATH.");
  const { serve } = await import("./server.js");
  process.stdout.write(`${await serve(pulumiAddress)}\n`);
} catch (error) {
  const { code, message } = error as NodeJS.ErrnoException;
  const lacksPeer = code === "ERR_MODULE_NOT_FOUND" && message.includes("@pulumi/pulumi");
  console.error(lacksPeer ? "The plugin needs @pulumi/pulumi. Install it beside santricity-access." : message);
  process.exitCode = 1;
}
