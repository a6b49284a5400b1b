// The gRPC server of the plugin. It decodes each request of Pulumi, and encodes the answer.
import { promisify } from "node:util";
import {
  Metadata,
  Server,
  ServerCredentials,
  status,
  type handleUnaryCall,
  type ServerErrorResponse,
  type UntypedServiceImplementation,
} from "@grpc/grpc-js";
import pluginMessages from "@pulumi/pulumi/proto/plugin_pb.js";
import service from "@pulumi/pulumi/proto/provider_grpc_pb.js";
import messages from "@pulumi/pulumi/proto/provider_pb.js";
import statuses from "@pulumi/pulumi/proto/status_pb.js";
import any from "google-protobuf/google/protobuf/any_pb.js";
import empty from "google-protobuf/google/protobuf/empty_pb.js";
import structs from "google-protobuf/google/protobuf/struct_pb.js";
import { isSameWwn } from "../../engine/document.js";
import { asMap, mapValues, type Properties } from "../../formats/properties.js";
import { callFunction } from "../functions/call.js";
import { functionDefinitions, functionNames } from "../functions/definitions.js";
import { createGrpcLog, type WithLog } from "../grpc-log.js";
import type { Checked } from "../lifecycle/check.js";
import { withSecretsHidden } from "../lifecycle/messages.js";
import { startRun } from "../lifecycle/run.js";
import type { Written } from "../lifecycle/write.js";
import { typeNames } from "../model/resource-types.js";
import { asSecret, formatPropertyPath, revealed, secretPaths, withCamelCaseKeys } from "../model/wire-values.js";
import { checkConfiguration, parseConnection, secretSettingsIn } from "./configuration.js";
import {
  checkInputs,
  createHider,
  destroy,
  diffInputs,
  previewSave,
  read,
  save,
  type PropertyChange,
  type ResourceCall,
  type StoredResource,
} from "./provider.js";
import { pulumiSchema, tokenOf, version } from "./schema.js";

type Handlers = Partial<service.IResourceProviderServer>;

/** The connection is empty until Pulumi has configured the provider. */
type Plugin = Pick<ResourceCall, "run" | "connection" | "secretSettings"> & { withLog: WithLog };

/** Serves Pulumi on loopback, and gives the port. */
export function serve(pulumiAddress: string): Promise<number> {
  const plugin: Plugin = {
    run: startRun(pulumiAddress),
    withLog: createGrpcLog(pulumiAddress),
    connection: {},
    secretSettings: [],
  };
  const server = new Server({ "grpc.max_receive_message_length": 400 * 1024 * 1024 });
  const handlers = { ...providerHandlers(plugin), ...resourceHandlers(plugin) };
  server.addService(service.ResourceProviderService, handlers as UntypedServiceImplementation);
  return promisify(server.bindAsync.bind(server))("127.0.0.1:0", ServerCredentials.createInsecure());
}

function providerHandlers(plugin: Plugin): Handlers {
  return {
    getPluginInfo: unary(() => new pluginMessages.PluginInfo().setVersion(version)),
    getSchema: unary(() => new messages.GetSchemaResponse().setSchema(JSON.stringify(pulumiSchema()))),

    checkConfig: unary(async (request) =>
      checkReply(
        await plugin.withLog(request.getUrn(), (log) => checkConfiguration(fromStruct(request.getNews()), log)),
      ),
    ),

    // Given no verdict, Pulumi compares the configurations itself, and replaces nothing.
    diffConfig: unary(() => new messages.DiffResponse()),

    configure: unary((request) => {
      plugin.connection = parseConnection(fromStruct(request.getArgs()));
      plugin.secretSettings = secretSettingsIn(fromStruct(request.getArgs()));
      return new messages.ConfigureResponse().setAcceptsecrets(true).setSupportspreview(true);
    }),

    invoke: unary((request) => invoke(plugin, request)),

    cancel: unary(() => {
      plugin.run.stop.abort();
      return new empty.Empty();
    }),
  };
}

function resourceHandlers(plugin: Plugin): Handlers {
  const resourceHandler = <Request extends { getUrn(): string }, Reply>(
    answer: (call: ResourceCall, request: Request) => Promise<Reply>,
  ): handleUnaryCall<Request, Reply> =>
    unary((request: Request) => {
      const urn = request.getUrn();
      const type = typeIn(urn);
      const hide = createHider({ ...plugin, type }, resourcesIn(request));
      return plugin.withLog(urn, (pulumiLog) =>
        withSecretsHidden(hide, pulumiLog, (log) => answer({ ...plugin, type, urn, log, hide }, request)),
      );
    });

  return {
    check: resourceHandler(async (call, request) =>
      checkReply(await checkInputs(call, fromStruct(request.getOlds()), fromStruct(request.getNews()))),
    ),

    diff: resourceHandler(async (call, request) =>
      diffReply(
        await diffInputs(call, storedIn(request), fromStruct(request.getNews()), request.getIgnorechangesList()),
      ),
    ),

    create: resourceHandler(async (call, request) => {
      if (request.getPreview()) {
        await previewSave(call, fromStruct(request.getProperties()));
        return new messages.CreateResponse().setProperties(request.getProperties());
      }
      const { id, outputs } = requireComplete(await save(call, undefined, fromStruct(request.getProperties())));
      return new messages.CreateResponse().setId(id).setProperties(toStruct(outputs));
    }),

    update: resourceHandler(async (call, request) => {
      if (request.getPreview()) {
        await previewSave(call, fromStruct(request.getNews()));
        return new messages.UpdateResponse().setProperties(request.getNews());
      }
      const { outputs } = requireComplete(
        await save(call, storedIn(request), fromStruct(request.getNews()), request.getIgnorechangesList()),
      );
      return new messages.UpdateResponse().setProperties(toStruct(outputs));
    }),

    read: resourceHandler(async (call, request) => {
      const stored = { inputs: fromStruct(request.getInputs()), outputs: fromStruct(request.getProperties()) };
      const found = await read(call, request.getId(), stored);
      const reply = new messages.ReadResponse();
      return found
        ? reply.setId(found.id).setInputs(toStruct(found.inputs)).setProperties(toStruct(found.outputs))
        : reply;
    }),

    delete: resourceHandler(async (call, request) => {
      await destroy(call, { inputs: fromStruct(request.getOldInputs()), outputs: fromStruct(request.getProperties()) });
      return new empty.Empty();
    }),
  };
}

/** A URN reads `urn:pulumi:STACK::PROJECT::PARENT_TYPE$TYPE::NAME`. */
function typeIn(urn: string): ResourceCall["type"] {
  const token = urn.split("::")[2]?.split("$").at(-1);
  const type = typeNames.find((name) => tokenOf(name) === token);
  if (!type) throw new Error(`There is no resource ${token}. Use one of: ${typeNames.map(tokenOf).join(", ")}.`);
  return type;
}

/** The old and new inputs or outputs that a request carries. */
function resourcesIn(request: object): Properties[] {
  const anyRequest = request as Partial<messages.UpdateRequest & messages.CreateRequest>;
  return [anyRequest.getOlds?.(), anyRequest.getNews?.(), anyRequest.getProperties?.()].map(fromStruct);
}

function storedIn(request: messages.DiffRequest | messages.UpdateRequest): StoredResource {
  return { inputs: fromStruct(request.getOldInputs()), outputs: fromStruct(request.getOlds()) };
}

/** Answers Pulumi's call of a function, on the array of the provider's configuration. */
async function invoke(
  { run, connection, secretSettings }: Plugin,
  request: messages.InvokeRequest,
): Promise<messages.InvokeResponse> {
  const token = request.getTok();
  const name = functionNames.find((each) => tokenOf(each) === token);
  if (!name) throw new Error(`There is no function ${token}. Use one of: ${functionNames.map(tokenOf).join(", ")}.`);
  const args = withCamelCaseKeys(fromStruct(request.getArgs()), functionDefinitions[name].inputs);
  const { wwn, ...plain } = asMap(revealed(args));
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
  if (typeof configured === "string" && typeof wwn === "string" && !isSameWwn(configured, wwn))
    throw new Error("The argument wwn is not the wwn of the provider. Call the function with that array's provider.");
  return { ...connection, wwn: configured ?? wwn };
}

const { Kind } = messages.PropertyDiff;
const { DiffChanges } = messages.DiffResponse;

const diffKinds = {
  add: { inPlace: Kind.ADD, replacing: Kind.ADD_REPLACE },
  update: { inPlace: Kind.UPDATE, replacing: Kind.UPDATE_REPLACE },
  delete: { inPlace: Kind.DELETE, replacing: Kind.DELETE_REPLACE },
};

function fromStruct(struct: structs.Struct | undefined): Properties {
  return struct?.toJavaScript() ?? {};
}

function toStruct(properties: Properties): structs.Struct {
  return structs.Struct.fromJavaScript(properties as Record<string, structs.JavaScriptValue>);
}

/** Makes a gRPC handler from a function that returns its reply or throws. */
function unary<Request, Reply>(answer: (request: Request) => Reply | Promise<Reply>): handleUnaryCall<Request, Reply> {
  return ({ request }, callback) => {
    Promise.resolve(request)
      .then(answer)
      .then(
        (reply) => callback(null, reply),
        (error: ServerErrorResponse) => callback(error),
      );
  };
}

function checkReply({ inputs, failures }: Checked): messages.CheckResponse {
  // Each reason names its property. Told the property, Pulumi would print its value, which may hold a password.
  const list = failures.map((reason) => new messages.CheckFailure().setReason(reason));
  return new messages.CheckResponse().setInputs(toStruct(inputs)).setFailuresList(list);
}

function diffReply(changes: PropertyChange[] | undefined): messages.DiffResponse {
  const reply = new messages.DiffResponse();
  if (!changes) return reply.setChanges(DiffChanges.DIFF_NONE);
  const properties = (list: PropertyChange[]): string[] => [...new Set(list.map(({ path }) => String(path[0])))];
  for (const { path, kind, replaces } of changes) {
    const diff = new messages.PropertyDiff().setKind(diffKinds[kind][replaces ? "replacing" : "inPlace"]);
    reply.getDetaileddiffMap().set(formatPropertyPath(path), diff);
  }
  return reply
    .setChanges(DiffChanges.DIFF_SOME)
    .setHasdetaileddiff(true)
    .setDiffsList(properties(changes))
    .setReplacesList(properties(changes.filter(({ replaces }) => replaces)));
}

/** Throws, for a write that failed part-way, an error with which Pulumi stores the resource all the same. */
function requireComplete(written: Written): Written {
  const { id, outputs, failures } = written;
  if (failures.length === 0) return written;
  const failed = new messages.ErrorResourceInitFailed()
    .setId(id)
    .setProperties(toStruct(outputs))
    .setReasonsList(failures);
  const detail = new any.Any();
  detail.pack(failed.serializeBinary(), "pulumirpc.ErrorResourceInitFailed");
  const message = failures.join("\n");
  const details = new statuses.Status().setCode(status.UNKNOWN).setMessage(message).setDetailsList([detail]);
  const metadata = new Metadata();
  metadata.add("grpc-status-details-bin", Buffer.from(details.serializeBinary()));
  throw Object.assign(new Error(message), { code: status.UNKNOWN, metadata });
}
