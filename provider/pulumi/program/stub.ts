import { runInThisContext } from "node:vm";
import type { dynamic } from "@pulumi/pulumi";

// Pulumi stores a provider's source in the state, and runs that copy to refresh and delete. So the provider is this
// fixed text, which no compiler or bundler rewrites, and which only calls on the release that is installed.
const methods = ["check", "diff", "create", "read", "update", "delete"].map(
  (method) => `${method}: async (...args) => (await import("santricity-access/runtime")).call("${method}", args)`,
);

export const stub = runInThisContext(`({ ${methods.join(", ")} })`) as dynamic.ResourceProvider;
