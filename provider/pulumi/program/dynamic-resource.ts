import { runInThisContext } from "node:vm";
import * as pulumi from "@pulumi/pulumi";
import { asMap, mapValues, valueAt, type Properties } from "../../formats/properties.js";
import { typeNamed, type ResourceType, type TypeName } from "../model/resource-types.js";
import { fieldsSchema, inputsSchema, toSections } from "../model/section-resources.js";
import { fieldsOf, stateVersion, type Header } from "../model/state.js";
import { parsePropertyPath } from "../model/wire-values.js";
import { adminPasswordFor, declareAdminPassword } from "./admin-passwords.js";
import type { ResourceClass } from "./args.js";
import { forceSecrets, otherSecretsIn } from "./deferred-inputs.js";

// Pulumi stores a provider's source in the state, and runs that copy to refresh and delete. So the provider is this
// fixed text, which no compiler or bundler rewrites, and which only calls on the release that is installed.
const methods = ["check", "diff", "create", "read", "update", "delete"].map(
  (method) => `${method}: async (...args) => (await import("santricity-access/runtime")).call("${method}", args)`,
);

const stub = runInThisContext(`({ ${methods.join(", ")} })`) as pulumi.dynamic.ResourceProvider;

/** The header is the input `__santricity`, in which a program tells the provider what Pulumi itself does not. */
export type HeaderInputs = { [Key in keyof Header]?: pulumi.Input<Header[Key]> };

/** Any of our resources, as a program registers it. */
export class DynamicResource extends pulumi.dynamic.Resource {
  declare readonly wwn: pulumi.Output<string>;
  declare readonly serviceProviderMetadata: pulumi.Output<{ a?: string; b?: string } | undefined>;

  constructor(
    typeName: TypeName,
    name: string,
    args: object,
    opts?: pulumi.CustomResourceOptions,
    header: HeaderInputs = {},
  ) {
    const ignoreChanges = opts?.ignoreChanges?.flatMap((text) => expandLoneWildcard(text, typeName));
    const properties = buildProperties(
      typeName,
      { ...args },
      { urn: createUrn(typeName, name, opts), ...header },
      ignoreChanges ?? [],
    );
    super(stub, name, properties, { ...opts, ignoreChanges }, "santricity", typeName);
  }
}

/** The base of an exported class, which gives a DynamicResource the argument and output types of one section. */
export function resourceClass<Fields, More = unknown, MoreArgs = unknown>(
  type: TypeName,
): ResourceClass<Fields, More, MoreArgs> {
  // Pulumi adds the outputs when a resource is registered, which the compiler cannot see.
  return class extends DynamicResource {
    constructor(name: string, args: object, opts?: pulumi.CustomResourceOptions) {
      super(type, name, args, opts);
    }
  } as unknown as ResourceClass<Fields, More, MoreArgs>;
}

/** Pulumi does not tell a dynamic provider a resource's URN. As an Output it would make the resource depend on its parent. */
function createUrn(typeName: TypeName, name: string, opts: pulumi.CustomResourceOptions | undefined): Promise<string> {
  const urn = pulumi.createUrn(name, `pulumi-nodejs:dynamic/santricity:${typeName}`, opts?.parent);
  return new Promise((resolve) => void urn.apply(resolve));
}

/**
 * Replaces a lone `*` by the names of all inputs. Given `*`, Pulumi would also keep our header as it was, and the
 * provider would never hear what is ignored.
 */
function expandLoneWildcard(text: string, typeName: TypeName): string[] {
  const [first, ...rest] = parsePropertyPath(text) ?? [];
  if (first !== "*" || rest.length > 0) return [text];
  return Object.keys(inputsSchema(typeNamed(typeName)).properties ?? {});
}

/** Whether one of these paths covers admin's password in a resource that declares it. */
function coversAdminPassword(ignoreChanges: string[], { section }: ResourceType): boolean {
  const place = section ? ["password"] : ["access", "localUsers", "admin", "password"];
  return ignoreChanges.some((text) =>
    parsePropertyPath(text)?.every((step, index) => [place[index] ?? step, "*"].includes(step)),
  );
}

/** The password that this resource itself declares for admin, if it declares one. */
function adminPasswordIn(fields: Properties, type: ResourceType): unknown {
  // An Output cannot be turned into text, and a name that is not known yet is not taken for admin's.
  if (type.key && typeof fields[type.key.field] !== "string") return undefined;
  return valueAt(toSections(type, fields), ["localUsers", "admin", "password"]);
}

/** All that is registered with Pulumi: the program's arguments, the names of the outputs, and the header. */
function buildProperties(
  typeName: TypeName,
  args: Properties,
  header: HeaderInputs,
  ignoreChanges: string[],
): Properties {
  const type = typeNamed(typeName);
  const fields = fieldsOf(args);
  const ownPassword = adminPasswordIn(fields, type);
  if (ownPassword !== undefined) {
    const isIgnored = coversAdminPassword(ignoreChanges, type);
    declareAdminPassword({ array: args.array, password: ownPassword, isIgnored });
  }
  const declaredByAnother = ownPassword === undefined ? adminPasswordFor(args.array) : undefined;
  // The provider cannot tell a preview from an update, and the impact is for previews only.
  const impact = pulumi.runtime.isDryRun() ? args.impact : undefined;
  const inputs = { ...args, impact, adminPassword: declaredByAnother?.then((declared) => declared?.password) };

  const ignored = Promise.resolve(declaredByAnother).then((declared) =>
    unlessEmpty([...ignoreChanges, ...(declared?.isIgnored ? ["adminPassword"] : [])]),
  );
  const secretPaths = otherSecretsIn({ ...fields, array: args.array }, inputsSchema(type));
  const hasSecretField = secretPaths.then((paths) => paths.some(([property]) => property !== "array") || undefined);
  return {
    // Pulumi makes an output of each key, also of one without a value.
    ...mapValues(fieldsSchema(type).properties ?? {}, () => undefined),
    wwn: undefined,
    serviceProviderMetadata: undefined,
    ...asMap(forceSecrets(inputs, inputsSchema(type))),
    __santricity: {
      version: stateVersion,
      type: typeName,
      discreet: hasSecretField,
      ignored,
      secretAt: secretPaths.then(unlessEmpty),
      ...header,
    },
  };
}

function unlessEmpty<Item>(list: Item[]): Item[] | undefined {
  return list.length > 0 ? list : undefined;
}
