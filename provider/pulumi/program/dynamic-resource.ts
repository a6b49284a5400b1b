import * as pulumi from "@pulumi/pulumi";
import { mapOf, mapValues, valueAt, type Properties } from "../model/properties.js";
import { parsePropertyPath } from "../model/property-paths.js";
import { typeNamed, type ResourceType, type TypeName } from "../model/resource-types.js";
import { accessOf, fieldsSchema, inputsSchema } from "../model/sections.js";
import { fieldsOf, stateVersion, type Header } from "../model/state.js";
import { adminPasswordFor, declareAdminPassword } from "./admin-passwords.js";
import { forceSecrets, otherSecretsIn } from "./secrecy.js";
import { stub } from "./stub.js";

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
    const properties = propertiesOf(
      typeName,
      { ...args },
      { urn: urnOf(typeName, name, opts), ...header },
      ignoreChanges ?? [],
    );
    super(stub, name, properties, { ...opts, ignoreChanges }, "santricity", typeName);
  }
}

/** Pulumi does not tell a dynamic provider a resource's URN. As an Output it would make the resource depend on its parent. */
function urnOf(typeName: TypeName, name: string, opts: pulumi.CustomResourceOptions | undefined): Promise<string> {
  const urn = pulumi.createUrn(name, `pulumi-nodejs:dynamic/santricity:${typeName}`, opts?.parent);
  return new Promise((resolve) => void urn.apply(resolve));
}

/**
 * Replaces a lone `*` by the names of all inputs. Given `*`, the engine would also keep our header as it was, and the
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
  return valueAt(accessOf(type, fields), ["localUsers", "admin", "password"]);
}

/** All that is registered with Pulumi: the program's arguments, the names of the outputs, and the header. */
function propertiesOf(typeName: TypeName, args: Properties, header: HeaderInputs, ignoreChanges: string[]): Properties {
  const type = typeNamed(typeName);
  const fields = fieldsOf(args);
  const ownPassword = adminPasswordIn(fields, type);
  if (ownPassword !== undefined) {
    const isIgnored = coversAdminPassword(ignoreChanges, type);
    declareAdminPassword({ array: args.array, password: ownPassword, isIgnored });
  }
  const declaredByAnother = ownPassword === undefined ? adminPasswordFor(args.array) : undefined;
  const inputs = { ...args, adminPassword: declaredByAnother?.then((declared) => declared?.password) };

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
    ...mapOf(forceSecrets(inputs, inputsSchema(type))),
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
