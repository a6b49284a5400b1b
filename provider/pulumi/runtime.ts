// `santricity-access/runtime`: what the provider in a stored state calls. It is not for programs.
import { check } from "./lifecycle/check.js";
import { diff } from "./lifecycle/diff.js";
import { once } from "./lifecycle/messages.js";
import { refresh } from "./lifecycle/refresh.js";
import { remove } from "./lifecycle/remove.js";
import { logOutOnExit, newRun } from "./lifecycle/run.js";
import { write } from "./lifecycle/write.js";
import { concealed, inputsOf } from "./model/state.js";

type Properties = Record<string, unknown>;

const run = newRun();
logOutOnExit(run);

// The engine shows what a provider prints among its diagnostics.
const log = once((level, text) => console.error(level === "warning" ? `warning: ${text}` : text), new Set());

async function save(olds: Properties | undefined, news: Properties): Promise<object> {
  const { id, outputs, failures } = await write(run, olds, news, log);
  const outs = concealed(outputs);
  if (failures.length === 0) return { id, outs };
  // With these fields the engine stores the resource, and updates it in the next run.
  throw Object.assign(new Error(failures.join("\n")), { id, properties: outs, reasons: failures });
}

const methods = {
  async check(olds: Properties, news: Properties): Promise<object> {
    const { inputs, failures } = await check(run, olds.__santricity ? olds : undefined, news, log);
    // Each reason names its property. Told the property, the engine would print its value, which may hold a password.
    return { inputs: concealed(inputs), failures: failures.map((reason) => ({ property: "", reason })) };
  },

  async diff(_id: string, olds: Properties, news: Properties): Promise<object> {
    const { changed, replaces, unfinished } = await diff(run, olds, news);
    if (replaces.length > 0 || unfinished) return { changes: true, replaces };
    // Given no verdict, the engine compares the inputs itself, and only then does it list the changed properties.
    return changed.length > 0 ? {} : { changes: false };
  },

  create: (inputs: Properties): Promise<object> => save(undefined, inputs),
  update: (_id: string, olds: Properties, news: Properties): Promise<object> => save(olds, news),
  delete: (_id: string, outputs: Properties): Promise<void> => remove(run, outputs, log),

  async read(id: string, stored: Properties): Promise<object> {
    const outputs = await refresh(run, stored, log);
    return outputs ? { id, props: concealed(outputs), inputs: concealed(inputsOf(outputs)) } : { id: "" };
  },
};

/** Runs one method of a dynamic provider. Stored states call this, so it can never change. */
export async function call(method: string, args: unknown[]): Promise<unknown> {
  try {
    return await (methods[method as keyof typeof methods] as (...args: unknown[]) => Promise<unknown>)(...args);
  } catch (error) {
    // The SDK prints an error's stack after its message, which would bury the advice.
    if (error instanceof Error && error.name === "Error") error.stack = "";
    throw error;
  }
}
