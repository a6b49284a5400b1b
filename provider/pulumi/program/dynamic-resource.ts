import * as pulumi from "@pulumi/pulumi";
import { mapOf, mapValues, valueAt, type Properties } from "../model/properties.js";
import { typeNamed, type TypeName } from "../model/resource-types.js";
import { accessOf, fieldsSchema, inputsSchema } from "../model/sections.js";
import { fieldsOf, stateVersion, type Header } from "../model/state.js";
import { adminPasswordFor, declareAdminPassword } from "./admin-passwords.js";
import { forceSecrets, hasOtherSecrets } from "./secrecy.js";
import { stub } from "./stub.js";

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
    super(stub, name, propertiesOf(typeName, { ...args }, header), opts, "santricity", typeName);
  }
}

function propertiesOf(typeName: TypeName, args: Properties, header: HeaderInputs): Properties {
  const type = typeNamed(typeName);
  const fields = fieldsOf(args);
  // An Output cannot be turned into text, and a name that is not known yet is not taken for admin's.
  const named = !type.key || typeof fields[type.key.field] === "string";
  const ownPassword = named ? valueAt(accessOf(type, fields), ["localUsers", "admin", "password"]) : undefined;
  if (ownPassword !== undefined) declareAdminPassword(args.array, ownPassword);

  const inputs = { ...args, adminPassword: ownPassword === undefined ? adminPasswordFor(args.array) : undefined };
  const discreet = hasOtherSecrets(fields, fieldsSchema(type)).then((found) => found || undefined);
  return {
    // Pulumi makes an output of each key, also of one without a value.
    ...mapValues(fieldsSchema(type).properties ?? {}, () => undefined),
    wwn: undefined,
    serviceProviderMetadata: undefined,
    ...mapOf(forceSecrets(inputs, inputsSchema(type))),
    __santricity: { version: stateVersion, type: typeName, discreet, ...header },
  };
}
