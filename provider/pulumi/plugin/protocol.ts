// The encodings of Pulumi's provider protocol.
import { Metadata, status, type handleUnaryCall, type ServerErrorResponse } from "@grpc/grpc-js";
import messages from "@pulumi/pulumi/proto/provider_pb.js";
import statuses from "@pulumi/pulumi/proto/status_pb.js";
import any from "google-protobuf/google/protobuf/any_pb.js";
import structs from "google-protobuf/google/protobuf/struct_pb.js";
import type { Properties } from "../../formats/properties.js";
import type { Checked, Written } from "../lifecycle/operations.js";
import { formatPropertyPath } from "../model/wire-values.js";
import type { PropertyChange } from "./provider.js";

const { Kind } = messages.PropertyDiff;
const { DiffChanges } = messages.DiffResponse;

const diffKinds = {
  add: { inPlace: Kind.ADD, replacing: Kind.ADD_REPLACE },
  update: { inPlace: Kind.UPDATE, replacing: Kind.UPDATE_REPLACE },
  delete: { inPlace: Kind.DELETE, replacing: Kind.DELETE_REPLACE },
};

export function fromStruct(struct: structs.Struct | undefined): Properties {
  return struct?.toJavaScript() ?? {};
}

export function toStruct(properties: Properties): structs.Struct {
  return structs.Struct.fromJavaScript(properties as Record<string, structs.JavaScriptValue>);
}

/** Makes a gRPC handler from a function that returns its reply or throws. */
export function unary<Request, Reply>(
  answer: (request: Request) => Reply | Promise<Reply>,
): handleUnaryCall<Request, Reply> {
  return ({ request }, callback) => {
    Promise.resolve(request)
      .then(answer)
      .then(
        (reply) => callback(null, reply),
        (error: ServerErrorResponse) => callback(error),
      );
  };
}

export function checkReply({ inputs, failures }: Checked): messages.CheckResponse {
  // Each reason names its property. Told the property, Pulumi would print its value, which may hold a password.
  const list = failures.map((reason) => new messages.CheckFailure().setReason(reason));
  return new messages.CheckResponse().setInputs(toStruct(inputs)).setFailuresList(list);
}

export function diffReply(changes: PropertyChange[] | undefined): messages.DiffResponse {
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
export function requireComplete(written: Written): Written {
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
