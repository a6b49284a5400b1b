// A dynamic provider has no functions, so those of the package run in the program's own process.
import type { Client } from "@grpc/grpc-js";
import * as pulumi from "@pulumi/pulumi";
import { getOrCreate } from "../../formats/cache.js";
import type { Properties } from "../../formats/properties.js";
import { callFunction, type FunctionCall } from "../functions/call.js";
import { makeHomeFolder } from "../home/folder.js";
import { openRunFiles, type RunFiles } from "../home/run-files.js";
import { newRun, type Run } from "../lifecycle/run.js";
import { withoutStack } from "./deferred-inputs.js";

/** By stack, since the Automation API runs many programs in one process. */
const runsByStack = new WeakMap<object, { run: Run; errors: Map<string, Error> }>();

/** The key for calls that are made without a stack, as in a unit test. */
const outsideAnyStack = {};

/** All calls of one program share the limits on failed logins and binds. */
export async function callInProgram(call: FunctionCall): Promise<Properties> {
  const stack = pulumi.runtime.getStackResource() ?? outsideAnyStack;
  const { run, errors } = getOrCreate(runsByStack, stack, () => ({
    run: newRun(openProvidersFiles()),
    errors: new Map<string, Error>(),
  }));
  try {
    return await callFunction(run, call);
  } catch (error) {
    if (!(error instanceof Error) || error.name !== "Error") throw error;
    // Pulumi prints a RunError without its stack, and one error only once, however many calls fail with it.
    throw getOrCreate(errors, error.message, () => withoutStack(new pulumi.RunError(error.message)));
  } finally {
    // Log out now, since the program may end at any time after this call.
    await run.session.close();
  }
}

/** The files in which the providers of this run count failed binds, so that the program's count towards the same limit. */
function openProvidersFiles(): RunFiles | undefined {
  const client = pulumi.runtime.getEngine() as Client | undefined;
  if (!client) return undefined;
  const target = client.getChannel().getTarget();
  const folder = makeHomeFolder();
  // If Pulumi's home folder cannot be written, the program still keeps to the limit by itself.
  return folder === undefined ? undefined : openRunFiles(folder, target.replace(/^dns:\/*/, ""));
}
