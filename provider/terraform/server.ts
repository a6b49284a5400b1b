// The plugin's process: its handshake with Terraform, its server, and its end.
import "reflect-metadata";
import { KeyObject, webcrypto } from "node:crypto";
import { setMaxListeners } from "node:events";
import { promisify } from "node:util";
import { Server, ServerCredentials, type handleUnaryCall } from "@grpc/grpc-js";
import { SubjectAlternativeNameExtension, X509CertificateGenerator, type X509Certificate } from "@peculiar/x509";
import { once } from "es-toolkit";
import { answersOf } from "./calls.js";
import { defineMethod, type Method, type Request } from "./protocol.js";
import type { Provider } from "./provider-types.js";

/** Terraform gives this to every provider. It is no secret, and only tells a start by hand from one by Terraform. */
const cookie = "d602bf8f470bc67ca7faa0386276bbdd4330efaf76d1a219cb4d6991ca9872b2";
const dayMs = 86_400_000;

/** Serves the Terraform that started this process, and nobody else, until it says to end or goes away. */
export async function serve(provider: Provider): Promise<void> {
  const { TF_PLUGIN_MAGIC_COOKIE: givenCookie, PLUGIN_CLIENT_CERT: clientCertificate } = process.env;
  if (givenCookie !== cookie)
    throw new Error("This is a provider, which Terraform starts by itself. Run `santricity-access terraform install`.");
  if (!clientCertificate)
    throw new Error("This provider takes passwords only over TLS. Unset TF_DISABLE_PLUGIN_TLS, and run again.");

  const server = createServer(provider);
  const { key, certificate } = await createIdentity();
  const pair = { private_key: Buffer.from(key), cert_chain: Buffer.from(certificate.toString("pem")) };
  const credentials = ServerCredentials.createSsl(Buffer.from(clientCertificate), [pair], true);
  const port = await promisify(server.bindAsync.bind(server))("127.0.0.1:0", credentials);
  // Terraform reads the certificate as base64 without padding.
  process.stdout.write(`1|6|tcp|127.0.0.1:${port}|grpc|${certificate.toString("base64").replaceAll("=", "")}\n`);
}

function createServer(provider: Provider): Server {
  const server = new Server({ "grpc.enable_channelz": 0, "grpc.max_receive_message_length": -1 });
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const underWay = new Set<Promise<unknown>>();

  const finish = once(async () => {
    stop.abort();
    await Promise.allSettled(underWay);
    await provider.close().catch((error: Error) => console.error(error.message));
  });

  const handle = (name: Method, answer: (request: Request) => Promise<object>): void => {
    const handler: handleUnaryCall<Request, object> = ({ request }, send) =>
      void answer(request).then((reply) => send(null, reply), send);
    server.addService({ [name]: defineMethod(name) }, { [name]: handler });
  };

  for (const [name, answer] of Object.entries(answersOf(provider))) {
    handle(name as Method, (request) => {
      const reply = answer(request, stop.signal);
      underWay.add(reply);
      return reply.finally(() => underWay.delete(reply));
    });
  }
  handle("StopProvider", () => {
    stop.abort();
    return Promise.resolve({});
  });
  // Terraform kills the process two seconds after this reply, so the logins end before it.
  handle("Shutdown", async () => {
    await finish();
    setImmediate(() => server.tryShutdown(() => process.exit()));
    return {};
  });

  // A signal to the process group reaches Terraform too, which still wants the result of the current write.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => stop.abort());
  // A Terraform that was killed says nothing. Its pipes break, and this process gets another parent.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => stop.abort());
  const parent = process.ppid;
  setInterval(() => {
    if (process.ppid !== parent) void finish().then(() => process.exit(1));
  }, 500).unref();
  return server;
}

/** The key is made at each start and stays in memory. */
async function createIdentity(): Promise<{ key: string; certificate: X509Certificate }> {
  const algorithm = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ["sign", "verify"]);
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: "CN=localhost",
    notBefore: new Date(Date.now() - dayMs),
    notAfter: new Date(Date.now() + 365 * dayMs),
    keys,
    signingAlgorithm: algorithm,
    extensions: [new SubjectAlternativeNameExtension([{ type: "dns", value: "localhost" }])],
  });
  return { key: String(KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" })), certificate };
}
