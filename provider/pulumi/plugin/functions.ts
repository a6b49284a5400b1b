import messages from "@pulumi/pulumi/proto/provider_pb.js";
import { forms } from "../../config/forms.js";
import { callFunction } from "../functions/call.js";
import { functionDefinitions, functionNames } from "../functions/definitions.js";
import { mapOf, mapValues, type Properties } from "../model/properties.js";
import { asSecret } from "../model/wire-values.js";
import { fromStruct, toStruct } from "./protocol.js";
import type { ResourceCall } from "./provider.js";
import { withCamelCaseKeys } from "./python-keys.js";
import { tokenOf } from "./schema.js";
import { revealed, secretPaths } from "./secrets.js";

/** Answers the engine's call of a function, on the array of the provider's configuration. */
export async function invoke(
  { run, connection, secretSettings }: Pick<ResourceCall, "run" | "connection" | "secretSettings">,
  request: messages.InvokeRequest,
): Promise<messages.InvokeResponse> {
  const token = request.getTok();
  const name = functionNames.find((each) => tokenOf(each) === token);
  if (!name) throw new Error(`There is no function ${token}. Use one of: ${functionNames.map(tokenOf).join(", ")}.`);
  const args = withCamelCaseKeys(fromStruct(request.getArgs()), functionDefinitions[name].inputs);
  const { wwn, ...plain } = mapOf(revealed(args));
  const secretArgs = secretPaths(args).filter((path) => path.at(-1) !== "password" && path[0] !== "wwn");
  const secretAt = [...secretArgs, ...secretSettings.map((key) => ["array", key])];
  const result = await callFunction(run, {
    name,
    args: { ...plain, array: withExpectedWwn(connection, wwn) },
    secretAt,
  });
  // A result holds no password, but it may repeat the other arguments.
  const reply = secretArgs.length > 0 ? mapValues(result, asSecret) : result;
  return new messages.InvokeResponse().setReturn(toStruct(reply));
}

/** Adds the argument `wwn` to the connection, so that any other array is refused. It may not contradict the provider's. */
function withExpectedWwn(connection: Properties, wwn: unknown): Properties {
  const configured = connection.wwn;
  if (typeof configured === "string" && typeof wwn === "string" && forms.wwn(configured) !== forms.wwn(wwn))
    throw new Error("The argument wwn is not the wwn of the provider. Call the function with that array's provider.");
  return { ...connection, wwn: configured ?? wwn };
}
