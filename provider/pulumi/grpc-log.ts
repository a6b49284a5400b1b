// Sends messages to Pulumi over gRPC, in order.
import { credentials, makeGenericClientConstructor } from "@grpc/grpc-js";
import service from "@pulumi/pulumi/proto/engine_grpc_pb.js";
import messages from "@pulumi/pulumi/proto/engine_pb.js";
import { withoutRepeats, type Log } from "./lifecycle/messages.js";

/** Runs an action whose messages Pulumi shows under a resource, or under the stack if the URN is empty. */
export type WithLog = <T>(urn: string, action: (log: Log) => Promise<T>) => Promise<T>;

export function createGrpcLog(pulumiAddress: string): WithLog {
  // The SDK's own client class may come from another copy of the gRPC library, which would refuse our credentials.
  const EngineClient = makeGenericClientConstructor(service.EngineService, "Engine");
  const client = new EngineClient(pulumiAddress, credentials.createInsecure()) as unknown as service.EngineClient;
  const severities = { info: messages.LogSeverity.INFO, warning: messages.LogSeverity.WARNING };
  const said = new Set<string>();
  let delivered: Promise<unknown> = Promise.resolve();

  return (urn, action) => {
    const send: Log = (level, text) => {
      const request = new messages.LogRequest().setUrn(urn).setSeverity(severities[level]).setMessage(text);
      delivered = delivered.then(() => new Promise((resolve) => client.log(request, resolve)));
    };
    // Pulumi may end the run as soon as it has a reply, so the messages have to arrive first.
    return action(withoutRepeats(send, said)).finally(() => delivered);
  };
}
