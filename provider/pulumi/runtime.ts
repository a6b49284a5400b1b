// The entry point `santricity-access/runtime`, which holds the dynamic provider's methods. Pulumi's state stores only a
// stub (in program/dynamic-resource.ts) that calls them. Programs do not import this.
import { isMap, valueAt, type Properties } from "../formats/properties.js";
import type { WithLog } from "./grpc-log.js";
import { check } from "./lifecycle/check.js";
import { diff } from "./lifecycle/diff.js";
import { createSecretHider, withoutRepeats, withSecretsHidden, type Log } from "./lifecycle/messages.js";
import { previewImpact } from "./lifecycle/preview.js";
import { refresh } from "./lifecycle/refresh.js";
import { remove } from "./lifecycle/remove.js";
import { findPulumiAddress, startRun } from "./lifecycle/run.js";
import { write } from "./lifecycle/write.js";
import { toRefreshedInputs } from "./model/outputs.js";
import { asText, concealed } from "./model/state.js";

const pulumiAddress = findPulumiAddress(process.argv);
const run = startRun(pulumiAddress);
const withLog = createLog(pulumiAddress);

/** The methods of a dynamic provider. `hide` takes the resource's secret inputs out of a text. */
function methodsWith(log: Log, hide: (text: string) => string): Record<string, (...args: never[]) => Promise<unknown>> {
  async function save(olds: Properties | undefined, news: Properties): Promise<object> {
    const { id, outputs, failures } = await write(run, olds, news, log);
    const outs = concealed(outputs);
    if (failures.length === 0) return { id, outs };
    // With these fields Pulumi stores the resource, and updates it in the next run.
    throw Object.assign(new Error(failures.join("\n")), { id, properties: outs, reasons: failures.map(hide) });
  }

  return {
    async check(olds: Properties, news: Properties): Promise<object> {
      const { inputs, failures } = await check(run, olds.__santricity ? olds : undefined, news, log);
      // A program sends `impact` only in a preview.
      await previewImpact(run, inputs, log);
      // Each reason names its property. Told the property, Pulumi would print its value, which may hold a password.
      return {
        inputs: concealed(inputs),
        failures: failures.map((reason) => ({ property: "", reason: hide(reason) })),
      };
    },

    async diff(_id: string, olds: Properties, news: Properties): Promise<object> {
      const { changed, replaces, unfinished } = await diff(run, olds, news, log);
      await previewImpact(run, news, log);
      if (replaces.length > 0 || unfinished) return { changes: true, replaces };
      // Given no verdict, Pulumi compares the inputs itself, and only then does it list the changed properties.
      return changed.length > 0 ? {} : { changes: false };
    },

    create: (inputs: Properties): Promise<object> => save(undefined, inputs),
    update: (_id: string, olds: Properties, news: Properties): Promise<object> => save(olds, news),
    delete: (_id: string, outputs: Properties): Promise<void> => remove(run, outputs, log),

    async read(id: string, stored: Properties): Promise<object> {
      const outputs = await refresh(run, stored, log);
      return outputs ? { id, props: concealed(outputs), inputs: concealed(toRefreshedInputs(outputs)) } : { id: "" };
    },
  };
}

/** Runs one method of a dynamic provider. Stored states call this, so it can never change. */
export async function call(method: string, args: unknown[]): Promise<unknown> {
  try {
    const resources = args.filter(isMap);
    const hide = createSecretHider(...resources);
    return await withLog(urnOf(resources.at(-1)), (pulumiLog) =>
      withSecretsHidden(hide, pulumiLog, async (log) => methodsWith(log, hide)[method]?.(...(args as never[]))),
    );
  } catch (error) {
    if (error instanceof Error && error.name === "Error") muteSdkCopy(error);
    throw error;
  }
}

/** Each method's last argument is the newest that is known of its resource. Outputs of release 0.1.0 hold no URN. */
function urnOf(resource: Properties | undefined): string {
  return asText(valueAt(resource, ["__santricity", "urn"])) ?? "";
}

/**
 * Pulumi shows whatever a provider prints twice: line by line as it comes, and once more at the end of the run. So messages
 * are sent to Pulumi's address, and are printed only if there is none.
 */
function createLog(pulumiAddress: string | undefined): WithLog {
  const print = withoutRepeats(
    (level, text) => console.error(level === "warning" ? `warning: ${text}` : text),
    new Set(),
  );
  if (pulumiAddress === undefined) return (_urn, action) => action(print);
  const loading = import("./grpc-log.js").then(({ createGrpcLog }) => createGrpcLog(pulumiAddress));
  return async (urn, action) => (await loading)(urn, action);
}

const mutedLines = new Set<unknown>();

/** The SDK prints each error with its stack, and then hands it to Pulumi, which prints it too. This mutes the SDK's copy. */
function muteSdkCopy(error: Error): void {
  error.stack = "";
  if (mutedLines.size === 0) {
    const print = console.error.bind(console);
    console.error = (...parts: unknown[]): void => {
      if (!mutedLines.has(parts[0])) print(...parts);
    };
  }
  mutedLines.add(`${String(error)}: `);
}
