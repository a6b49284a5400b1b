import { credentials } from "@grpc/grpc-js";
import service from "@pulumi/pulumi/proto/engine_grpc_pb.js";
import messages from "@pulumi/pulumi/proto/engine_pb.js";
import { once, type Log } from "../lifecycle/messages.js";

/** Runs an action whose messages Pulumi shows under a resource. */
export type WithLog = <T>(urn: string, action: (log: Log) => Promise<T>) => Promise<T>;

export function engineLog(engineAddress: string): WithLog {
  const engine = new service.EngineClient(engineAddress, credentials.createInsecure());
  const severities = { info: messages.LogSeverity.INFO, warning: messages.LogSeverity.WARNING };
  const said = new Set<string>();
  let delivered: Promise<unknown> = Promise.resolve();

  return (urn, action) => {
    const send: Log = (level, text) => {
      const request = new messages.LogRequest().setUrn(urn).setSeverity(severities[level]).setMessage(text);
      delivered = delivered.then(() => new Promise((resolve) => engine.log(request, resolve)));
    };
    // The engine may end the run as soon as it has a reply.
    return action(once(send, said)).finally(() => delivered);
  };
}
