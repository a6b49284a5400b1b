// The part of Terraform's plugin protocol, version 6, that this provider uses.
import type { MethodDefinition } from "@grpc/grpc-js";
import protobuf from "protobufjs/light.js";

/** Each field's number and type. `[]` marks a list. A map travels as a list of keys and values. */
type Fields = Record<string, [id: number, type: string]>;

const parts: Record<string, Fields> = {
  Value: { msgpack: [1, "bytes"] },
  RawState: { json: [1, "bytes"] },
  Step: { attribute: [1, "string"], key: [2, "string"], index: [3, "int64"] },
  Path: { steps: [1, "Step[]"] },
  Diagnostic: { severity: [1, "int32"], summary: [2, "string"], detail: [3, "string"], path: [4, "Path"] },
  Attribute: {
    name: [1, "string"],
    type: [2, "bytes"],
    description: [3, "string"],
    required: [4, "bool"],
    optional: [5, "bool"],
    computed: [6, "bool"],
    sensitive: [7, "bool"],
    nested: [10, "Nested"],
    writeOnly: [11, "bool"],
  },
  Nested: { attributes: [1, "Attribute[]"], nesting: [3, "int32"] },
  Block: { attributes: [2, "Attribute[]"], description: [4, "string"] },
  Schema: { version: [1, "int64"], block: [2, "Block"] },
  NamedSchema: { name: [1, "string"], schema: [2, "Schema"] },
  ServerAbilities: { plansDestroy: [1, "bool"], schemaIsOptional: [2, "bool"] },
  ClientAbilities: { knowsWriteOnly: [2, "bool"] },
  Imported: { type: [1, "string"], state: [2, "Value"], private: [3, "bytes"] },
};

const methods = {
  GetProviderSchema: {
    request: {},
    reply: {
      provider: [1, "Schema"],
      resources: [2, "NamedSchema[]"],
      dataSources: [3, "NamedSchema[]"],
      diagnostics: [4, "Diagnostic[]"],
      abilities: [6, "ServerAbilities"],
    },
  },
  ValidateProviderConfig: { request: { config: [1, "Value"] }, reply: { diagnostics: [2, "Diagnostic[]"] } },
  ConfigureProvider: { request: { config: [2, "Value"] }, reply: { diagnostics: [1, "Diagnostic[]"] } },
  ValidateResourceConfig: {
    request: { type: [1, "string"], config: [2, "Value"], abilities: [3, "ClientAbilities"] },
    reply: { diagnostics: [1, "Diagnostic[]"] },
  },
  UpgradeResourceState: {
    request: { type: [1, "string"], version: [2, "int64"], rawState: [3, "RawState"] },
    reply: { state: [1, "Value"], diagnostics: [2, "Diagnostic[]"] },
  },
  ReadResource: {
    request: { type: [1, "string"], prior: [2, "Value"], private: [3, "bytes"] },
    reply: { state: [1, "Value"], diagnostics: [2, "Diagnostic[]"], private: [3, "bytes"] },
  },
  PlanResourceChange: {
    request: { type: [1, "string"], prior: [2, "Value"], config: [4, "Value"], private: [5, "bytes"] },
    reply: { state: [1, "Value"], private: [3, "bytes"], diagnostics: [4, "Diagnostic[]"] },
  },
  ApplyResourceChange: {
    request: {
      type: [1, "string"],
      prior: [2, "Value"],
      planned: [3, "Value"],
      config: [4, "Value"],
      private: [5, "bytes"],
    },
    reply: { state: [1, "Value"], private: [2, "bytes"], diagnostics: [3, "Diagnostic[]"] },
  },
  ImportResourceState: {
    request: { type: [1, "string"], id: [2, "string"] },
    reply: { imported: [1, "Imported[]"], diagnostics: [2, "Diagnostic[]"] },
  },
  ValidateDataResourceConfig: {
    request: { type: [1, "string"], config: [2, "Value"] },
    reply: { diagnostics: [1, "Diagnostic[]"] },
  },
  ReadDataSource: {
    request: { type: [1, "string"], config: [2, "Value"] },
    reply: { state: [1, "Value"], diagnostics: [2, "Diagnostic[]"] },
  },
  StopProvider: { request: {}, reply: {} },
  Shutdown: { request: {}, reply: {} },
} satisfies Record<string, { request: Fields; reply: Fields }>;

export type Method = keyof typeof methods;

export interface Value {
  msgpack?: Uint8Array;
}

/** The fields of all requests. Terraform leaves out those that are empty. */
export interface Request {
  type?: string;
  id?: string;
  version?: number;
  config?: Value;
  prior?: Value;
  planned?: Value;
  rawState?: { json?: Buffer };
  private?: Uint8Array;
  abilities?: { knowsWriteOnly?: boolean };
}

export type Step = { attribute: string } | { key: string } | { index: number };

export const severities = { error: 1, warning: 2 };
export const nestings = { single: 1, list: 2, map: 4 };

const root = new protobuf.Root();
for (const [name, fields] of Object.entries(parts)) declare(name, fields);

function declare(name: string, fields: Fields): protobuf.Type {
  const message = new protobuf.Type(name);
  for (const [field, [id, type]] of Object.entries(fields))
    message.add(new protobuf.Field(field, id, type.replace("[]", ""), type.endsWith("[]") ? "repeated" : "optional"));
  root.add(message);
  return message;
}

export function defineMethod(name: Method): MethodDefinition<Request, object> {
  const request = declare(`${name}Request`, methods[name].request);
  const reply = declare(`${name}Reply`, methods[name].reply);
  return {
    path: `/${name === "Shutdown" ? "plugin.GRPCController" : "tfplugin6.Provider"}/${name}`,
    requestStream: false,
    responseStream: false,
    requestSerialize: (message) => Buffer.from(request.encode(message).finish()),
    requestDeserialize: (bytes) => request.toObject(request.decode(bytes), { longs: Number }),
    responseSerialize: (message) => Buffer.from(reply.encode(message).finish()),
    responseDeserialize: (bytes) => reply.toObject(reply.decode(bytes), { longs: Number }),
  };
}
