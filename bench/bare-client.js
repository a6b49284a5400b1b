// The least that a check can cost: plain node:https, only the needed requests, and no comparing.
// Usage: node bare-client.js FLEET.json CONNECTIONS
import { readFileSync } from "node:fs";
import { Agent, request } from "node:https";
import { createSecureContext } from "node:tls";
import pLimit from "p-limit";

const arraysAtATime = 64;
// As in `drift`, the first bind goes alone, and no more than two are ever under way, since a third failure would lock the account.
const binds = pLimit(1);
const bindsAtATime = 2;

const [file, connections] = process.argv.slice(2);
const { ca, arrays } = JSON.parse(readFileSync(file, "utf8"));
const secureContext = createSecureContext({ ca });
const system = "/devmgr/v2/storage-systems/1";
const reads = [
  `${system}/ldap`,
  `${system}/local-users/info`,
  "/devmgr/v2/certificates/remote-server",
  `${system}/audit-log/config`,
  `${system}/syslog`,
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
  const testBind = async () => {
    await send("POST", `${system}/ldap/test`);
    binds.concurrency = bindsAtATime;
  };
  await Promise.all(reads.map((path) => send("GET", path)));
  await binds(testBind);
  await send("DELETE", "/devmgr/utils/login");
  agent.destroy();
}

const waiting = arrays.values();
await Promise.all(
  Array.from({ length: arraysAtATime }, async () => {
    for (const array of waiting) await check(array);
  }),
);
