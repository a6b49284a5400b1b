import type * as pulumi from "@pulumi/pulumi";
import type { TypeName } from "../model/resource-types.js";
import type { ResourceClass } from "./args.js";
import { DynamicResource } from "./dynamic-resource.js";

/** The base of an exported class, which gives a DynamicResource the argument and output types of one section. */
export function resourceClass<Fields, More = unknown>(type: TypeName): ResourceClass<Fields, More> {
  // Pulumi adds the outputs when a resource is registered, which the compiler cannot see.
  return class extends DynamicResource {
    constructor(name: string, args: object, opts?: pulumi.CustomResourceOptions) {
      super(type, name, args, opts);
    }
  } as unknown as ResourceClass<Fields, More>;
}
