// The least that a check can cost: plain node:https, only the needed requests, and no comparing.
// Usage: node bare-client.js FLEET.json CONCURRENCY CONNECTIONS
import { readFileSync } from "node:fs";
import { Agent, request } from "node:https";
import { createSecureContext } from "node:tls";

const [file, concurrency, connections] = process.argv.slice(2);
const { ca, arrays } = JSON.parse(readFileSync(file, "utf8"));
const secureContext = createSecureContext({ ca });
const system = "/devmgr/v2/storage-systems/1";
const reads = [
  ["POST", `${system}/ldap/test`],
  ["GET", `${system}/ldap`],
  ["GET", `${system}/local-users/info`],
  ["GET", "/devmgr/v2/certificates/remote-server"],
  ["GET", `${system}/audit-log/config`],
  ["GET", `${system}/syslog`],
];

async function check({ url, password }) {
  const agent = new Agent({ keepAlive: true, maxSockets: Number(connections), secureContext });
  const headers = { "content-type": "application/json" };
  const send = (method, path, body) =>
    new Promise((resolve, reject) => {
      const sent = request(url + path, { method, agent, headers }, (response) => {
        const failed = response.statusCode >= 300 && new Error(`${method} ${url}${path}: ${response.statusCode}`);
        response.resume().on("end", () => (failed ? reject(failed) : resolve(response)));
      });
      sent.on("error", reject).end(body);
    });
  const login = await send(
    "POST",
    "/devmgr/utils/login",
    JSON.stringify({ userId: "admin", password, xsrfProtected: false }),
  );
  headers.cookie = login.headers["set-cookie"][0].split(";")[0];
  await Promise.all(reads.map(([method, path]) => send(method, path)));
  await send("DELETE", "/devmgr/utils/login");
  agent.destroy();
}

const waiting = arrays.values();
await Promise.all(
  Array.from({ length: Number(concurrency) }, async () => {
    for (const array of waiting) await check(array);
  }),
);
