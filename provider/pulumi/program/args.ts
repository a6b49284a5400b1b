// The types from which each resource class gets its arguments and outputs.
import type * as pulumi from "@pulumi/pulumi";
import type { MergedAccess } from "../../../schema/access.js";
import type { Connection as PlainConnection } from "../../../schema/connection.js";
import type { GuardName } from "../../../schema/guards.js";

/** A value of which every part may be an Output or a promise. */
export type DeepInput<T> = pulumi.Input<T> | (T extends object ? Inputs<T> : never);

type Inputs<T> = { [Key in keyof T]: DeepInput<T[Key]> };

/** How to reach one array. */
export type Connection = Inputs<PlainConnection>;

/** A section of the document. */
export type Section<Name extends keyof MergedAccess> = NonNullable<MergedAccess[Name]>;

/** What a resource takes: its array, and the fields of its section. */
export type Args<Fields> = Inputs<Fields> & {
  /** The array that this resource is on. */
  array: pulumi.Input<Connection>;
  /** The guards to lift for this resource. */
  allow?: DeepInput<GuardName[]>;
};

/** What only the resources for a whole array take. */
export interface ImpactArgs {
  /** Shows in a preview who gains and who loses a role. */
  impact?: boolean;
}

/** What every resource gives. */
export interface ArrayOutputs {
  /** The array's world-wide name. */
  readonly wwn: pulumi.Output<string>;
}

export interface SamlOutputs {
  /** Each controller's metadata for the identity provider, for those named in `serviceProviders`. */
  readonly serviceProviderMetadata: pulumi.Output<{ a?: string; b?: string } | undefined>;
}

/** A class whose resources take the fields of a section, and give each of them as an output. */
export type ResourceClass<Fields, More = unknown, MoreArgs = unknown> = new (
  name: string,
  args: Args<Fields> & MoreArgs,
  opts?: pulumi.CustomResourceOptions,
) => pulumi.dynamic.Resource &
  ArrayOutputs &
  More & { readonly [Key in keyof Fields & string]: pulumi.Output<Fields[Key]> };
