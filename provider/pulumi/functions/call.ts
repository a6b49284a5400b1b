// Runs `getArray` and `getAccess`, for both the package and the plugin.
import type { ArrayClient } from "../../api/client.js";
import { readNames } from "../../api/inventory.js";
import type { Path } from "../../config/tree.js";
import { schemas } from "../../config/validators.js";
import { readLive } from "../../import/live.js";
import { readLoginSettings } from "../../who/login-settings.js";
import { createAnswerer, settingsNeededFor } from "../../who/question.js";
import { clientOf, rethrowWithArrayName, type Run } from "../lifecycle/run.js";
import { parseInputs } from "../model/inputs.js";
import { joinSections } from "../model/live-access.js";
import { mapOf, type Properties } from "../model/properties.js";
import { mapContents } from "../model/references.js";
import { secretHider } from "../model/secret-inputs.js";
import { stateVersion } from "../model/state.js";
import { sendable } from "../model/wire-values.js";
import { readArguments, type Arguments } from "./arguments.js";
import type { FunctionName } from "./definitions.js";
import type { GetAccessResult, GetArrayResult } from "./results.js";

const readers = { getArray, getAccess };

export interface FunctionCall {
  name: FunctionName;
  /** As plain values, with the connection as `array`. */
  args: Properties;
  /** The places in `args` of the Pulumi secrets other than passwords. No error shows them. */
  secretAt: Path[];
  /** The password, or a reference to it, that a resource of the same program declares for admin on this array. */
  adminPassword?: unknown;
}

/** The lifecycle finds passwords and secrets in a resource's inputs, so a call passes itself off as an ArrayAccess. */
const header = { version: stateVersion, type: "ArrayAccess" };

/** Runs a function in its turn on the array, within the run's limits on failed logins and binds. */
export async function callFunction(run: Run, call: FunctionCall): Promise<Properties> {
  try {
    return await readArray(run, call);
  } catch (error) {
    const hide = secretHider({ ...call.args, __santricity: { ...header, secretAt: call.secretAt } });
    if (error instanceof Error) error.message = hide(error.message);
    throw error;
  }
}

async function readArray(run: Run, { name, args, adminPassword }: FunctionCall): Promise<Properties> {
  const checked = await readArguments(name, args);
  const { desired } = checked;
  // The client is offered the same passwords as for an ArrayAccess with these sections.
  const news = parseInputs({ access: desired.access, adminPassword, __santricity: header });
  const client = await clientOf(run, desired, { news });
  const readInTurn = async (): Promise<Properties> => {
    client.forget();
    return sendable({ ...(await readers[name](client, checked)) });
  };
  return run.clients.use(client, { rank: 0 }, readInTurn).catch(rethrowWithArrayName(desired));
}

async function getArray(client: ArrayClient): Promise<GetArrayResult> {
  const { wwn, parts, warnings } = await readLive(client, () => "");
  const access = mapContents(joinSections(parts.values()), schemas.access, (value, content) =>
    content === "secret" ? undefined : value,
  );
  return { wwn, ...(await readNames(client)), access: mapOf(access), warnings };
}

async function getAccess(client: ArrayClient, { desired, question }: Arguments): Promise<GetAccessResult> {
  const answerFor = createAnswerer(question, client.binds);
  const reading = { others: [], ...settingsNeededFor(question) };
  // `pulumi up` runs a program twice, so one call may cost an account only one failed bind. The directory is therefore
  // asked first: if it refuses the declared password, the run's budget leaves out the array's own test.
  if (reading.withDirectories)
    await answerFor(await readLoginSettings(client, desired.access, { ...reading, withDirectories: false }));
  const answer = await answerFor(await readLoginSettings(client, desired.access, reading));
  return { complete: answer.unknown.length === 0, ...answer };
}
