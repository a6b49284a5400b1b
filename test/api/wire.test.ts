// What one request puts on the wire, and what comes of each kind of reply. got's defaults differ in most of this.
import { once } from "node:events";
import { createServer } from "node:https";
import { createServer as createTcpServer } from "node:net";
import { buffer } from "node:stream/consumers";
import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { Controller } from "../../provider/api/controller.js";
import { upload } from "../../provider/api/files.js";
import { auditRecordLimits } from "../../provider/api/json.js";
import { makeCa, makeServerCertificate } from "../helpers/certificates.js";
import { closeAfterTest } from "../helpers/sim.js";

const ca = await makeCa();
const { pem, key } = await makeServerCertificate({ issuer: ca });

/** A controller in front of a real HTTPS server, and the requests that the server got. */
async function useController(answer = (response) => response.end(), trust = { ca: ca.pem }) {
  const seen = [];
  const server = createServer({ cert: pem, key }, async (request, response) => {
    const { host: _host, ...headers } = request.headers;
    seen.push({ headers, body: await buffer(request), port: request.socket.remotePort });
    answer(response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  closeAfterTest({ close: async () => void server.close().closeAllConnections() });
  return { seen, controller: new Controller(`https://127.0.0.1:${server.address().port}`, trust, 20_000, {}) };
}

const usualHeaders = { accept: "application/json", connection: "keep-alive", "user-agent": "santricity-access" };
const withSecrets = { method: "POST", path: "/", body: { password: "s3cret" }, headers: { cookie: "id=s3cret" } };

test.each([
  ["GET", undefined, {}],
  ["DELETE", undefined, {}],
  ["POST", undefined, { "content-length": "0" }],
  ["POST", { name: "é" }, { "content-length": "13", "content-type": "application/json" }],
])("a %s with the body %j has only our headers", async (method, body, headers) => {
  const { controller, seen } = await useController();
  await controller.send({ method, path: "/", body });
  expect(seen.map((request) => request.headers)).toEqual([{ ...usualHeaders, ...headers }]);
  expect(seen[0].body.toString()).toBe(JSON.stringify(body) ?? "");
});

test("a file goes as multipart of a known length, and can be sent again on the same connection", async () => {
  const { controller, seen } = await useController();
  const request = { method: "POST", path: "/", body: upload("file", "banner.txt", "één\ntwee\r\n") };
  await controller.send(request);
  await controller.send(request);
  expect(seen.map(({ port }) => port)).toEqual([seen[0].port, seen[0].port]);
  for (const { headers, body } of seen) {
    const type = expect.stringMatching(/^multipart\/form-data; boundary=/);
    expect(headers).toEqual({ ...usualHeaders, "content-length": String(body.length), "content-type": type });
    expect(body.toString()).toContain(
      'name="file"; filename="banner.txt"\r\nContent-Type: application/octet-stream\r\n\r\néén\ntwee\r\n\r\n--',
    );
  }
});

test.each([302, 307, 408, 413, 429, 500, 503])("a DELETE that gets %i is sent once", async (status) => {
  const headers = { location: "/elsewhere", "retry-after": "0" };
  const { controller, seen } = await useController((response) => response.writeHead(status, headers).end());
  const outcome = await controller.send({ method: "DELETE", path: "/" }).catch((fault) => fault);
  expect([String(outcome.status ?? outcome.message), seen.length]).toEqual([expect.stringContaining(`${status}`), 1]);
});

test("a reply is neither unpacked nor kept for the next request", async () => {
  const packed = gzipSync("{}");
  const headers = { "content-encoding": "gzip", "cache-control": "max-age=600" };
  const { controller, seen } = await useController((response) => response.writeHead(200, headers).end(packed));
  await controller.send({ method: "GET", path: "/" });
  const { bytes } = await controller.send({ method: "GET", path: "/" });
  expect([packed.equals(bytes), seen.length]).toEqual([true, 2]);
});

const listOf = (item, count) => `[${`${item},`.repeat(count)}0]`;

test.each([
  ["empty objects", () => listOf("{}", 10_000_000), auditRecordLimits, "objects and lists"],
  ["empty lists", () => listOf("[]", 60_000), undefined, "objects and lists"],
  ["numbers", () => listOf("0", 2_000_000), auditRecordLimits, "values"],
  ["fields", () => `{${'"a\\\\":0,'.repeat(300_000)}"b":0}`, undefined, "values"],
  ["nested lists", () => "[".repeat(20_000) + "]".repeat(20_000), undefined, "levels deep"],
  ["one text", () => `"${"x".repeat(5 << 20)}"`, undefined, "4 MB"],
])("a huge reply of %s is refused before it is parsed", async (_name, body, limits, cause) => {
  const { controller } = await useController((response) => response.end(body()));
  const error = { code: "bad-reply", message: expect.stringContaining(cause) };
  await expect(controller.send({ method: "GET", path: "/", limits })).rejects.toMatchObject(error);
});

test("a full audit log passes, whatever its texts hold", async () => {
  const fields = Object.fromEntries(Array.from({ length: 25 }, (_, index) => [`field${index}`, "some text"]));
  const body = listOf(JSON.stringify({ ...fields, userAgent: '"[[[{{{,,,,,,\\' }), 50_000);
  const { controller } = await useController((response) => response.end(body));
  expect((await controller.send({ method: "GET", path: "/", limits: auditRecordLimits })).text.length).toBe(
    body.length,
  );
});

const broken = { kind: "broken", message: "the connection broke (ECONNRESET)" };
const silent = { kind: "silent", message: "no reply in time" };
const beginReply = (response, then?) => response.writeHead(200, { "content-length": 9 }).write("{", then);

test.each([
  ["is dropped", (response) => response.destroy(), broken],
  ["breaks off", (response) => beginReply(response, () => response.destroy()), broken],
  ["never begins", () => undefined, silent],
  ["never ends", (response) => beginReply(response), silent],
  [
    "announces more than the limit",
    (response) => response.writeHead(200, { "content-length": 33 << 20 }).write("{"),
    { code: "bad-reply", message: expect.stringContaining("limit of 32 MB") },
  ],
])("a reply that %s is a fault that holds no secret", async (_name, answer, expected) => {
  const { controller, seen } = await useController(answer);
  const timeoutMs = expected === silent ? 1500 : undefined;
  const fault = await controller.send({ ...withSecrets, method: "DELETE", timeoutMs }).catch((error) => error);
  expect([fault, seen.length]).toMatchObject([expected, 1]);
  expect(inspect(fault, { depth: null, showHidden: true })).not.toContain("s3cret");
});

test.each([
  ["JSON", withSecrets.body],
  ["a file", upload("file", "key.pem", "s3cret")],
])("an untrusted controller is not sent %s, and the error says why", async (_name, body) => {
  const { controller, seen } = await useController(undefined, { fingerprints: [] });
  const error = await controller.send({ ...withSecrets, body }).catch((thrown) => thrown);
  expect([error.message, seen]).toEqual(["its fingerprint is not in the list", []]);
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain("s3cret");
});

test("a request's own time limit also ends a handshake that hangs", async () => {
  const sockets = [];
  const server = createTcpServer((socket) => sockets.push(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  closeAfterTest({ close: async () => void server.close() });
  const controller = new Controller(`https://127.0.0.1:${server.address().port}`, {}, 20_000, {});
  await expect(controller.send({ method: "GET", path: "/", timeoutMs: 200 })).rejects.toMatchObject(silent);
  for (const socket of sockets) socket.destroy();
});

test("a token that no header can hold is not taken for a broken connection", async () => {
  const { controller, seen } = await useController();
  const headers = { authorization: "Bearer s3cret…" };
  const error = await controller.send({ method: "GET", path: "/", headers }).catch((thrown) => thrown);
  expect([error.code, seen]).toEqual(["ERR_INVALID_CHAR", []]);
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain("s3cret");
});
