import * as pulumi from "@pulumi/pulumi";
import type { Access } from "../../../schema/access.js";
import type { Waiver } from "../../../schema/waivers.js";
import { asMap } from "../../formats/properties.js";
import type { FunctionName, GetAccessResult, GetArrayResult, GetReviewResult } from "../functions/definitions.js";
import { arraySchema } from "../model/section-resources.js";
import { adminPasswordFor } from "./admin-passwords.js";
import type { Connection, DeepInput } from "./args.js";
import { asOutput, otherSecretsIn } from "./deferred-inputs.js";

export interface GetArrayArgs {
  /** The array to read. Give a resource's `wwn` in it to read after that resource has been written. */
  array: pulumi.Input<Connection>;
}

export interface GetAccessArgs extends GetArrayArgs {
  /** The array's declared sections, for the bind passwords and CAs with which directories are asked. */
  access?: DeepInput<Access>;
  /** Explains one login: `user@domain`, or a local user. */
  person?: pulumi.Input<string>;
  /** Explains a SAML login with these attributes. */
  attributes?: DeepInput<{ name: string; value: string }[]>;
}

export interface GetReviewArgs extends GetArrayArgs {
  /** The array's declared sections, for the bind passwords and CAs with which directories are asked. */
  access?: DeepInput<Access>;
  /** Failed rules that are accepted until a given day, as in a document. */
  waivers?: DeepInput<Waiver[]>;
  /** The array's name in the `arrays` of waivers, and in advice. */
  name?: pulumi.Input<string>;
  /** `srg` makes DISA's rules count too. */
  rules?: pulumi.Input<"srg">;
}

/** Reads an array's identity and its access settings, without secrets. It changes nothing. */
export function getArray(args: GetArrayArgs): pulumi.Output<GetArrayResult> {
  return call("getArray", args) as pulumi.Output<GetArrayResult>;
}

/** Tells who holds which role on an array, as `santricity-access who --live` does. It changes nothing. */
export function getAccess(args: GetAccessArgs): pulumi.Output<GetAccessResult> {
  return call("getAccess", args) as pulumi.Output<GetAccessResult>;
}

/** Judges an array by the hardening rules, as `santricity-access review` does. It changes nothing. */
export function getReview(args: GetReviewArgs): pulumi.Output<GetReviewResult> {
  return call("getReview", args) as pulumi.Output<GetReviewResult>;
}

function call(name: FunctionName, given: Partial<GetAccessArgs> = {}): pulumi.Output<unknown> {
  const secretPaths = otherSecretsIn({ ...given }, arraySchema);
  const declaredPassword = adminPasswordFor(given.array).then((found) => found?.password);
  const result = asOutput({ args: { ...given }, adminPassword: declaredPassword }).apply(async (known) => {
    const { args, adminPassword } = asMap(known);
    // Loaded only now, so that a program without functions does not wait for the HTTP and LDAP clients.
    const { callInProgram } = await import("./function-runs.js");
    return callInProgram({ name, args: asMap(args), secretAt: await secretPaths, adminPassword });
  });
  // A result holds no password, so secret credentials do not make it a secret. It may repeat the other arguments.
  return pulumi
    .output(secretPaths.then((paths) => paths.some(([key]) => key !== "array")))
    .apply((isSecret) => (isSecret ? result : pulumi.unsecret(result)));
}
