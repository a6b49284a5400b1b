import { once } from "node:events";
import { request } from "node:https";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

export const system = "/storage-systems/1";
export const loginPath = "/devmgr/utils/login";

/** A call to a controller's public port, as any client would make it. */
export async function call(
  sim,
  method,
  path,
  { body = undefined, headers = {}, controller = 0, signal = undefined } = {},
) {
  const url = sim.controllers[controller] + (path.startsWith("/devmgr") ? path : `/devmgr/v2${path}`);
  const type = body === undefined ? {} : { "content-type": "application/json" };
  const outgoing = request(url, { method, ca: sim.ca, agent: false, signal, headers: { ...type, ...headers } });
  const [response] = await once(outgoing.end(typeof body === "object" ? JSON.stringify(body) : body), "response");
  const content = await text(response);
  const isJson = response.headers["content-type"]?.includes("json");
  return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(content) : content };
}

export async function logIn(sim, userId = "admin", password = sim.adminPassword, controller = 0) {
  const reply = await call(sim, "POST", loginPath, { body: { userId, password, xsrfProtected: false }, controller });
  const headers = { cookie: reply.headers["set-cookie"]?.[0].split(";")[0] ?? "" };
  const send = (method, path, body = undefined) => call(sim, method, path, { body, headers, controller });
  return {
    ...reply,
    cookie: headers.cookie,
    send,
    isLive: async () => (await send("GET", "/settings")).status === 200,
  };
}

export function fileForm(field, content) {
  const form = new FormData();
  form.set(field, new Blob([content]), "upload");
  return form;
}

export function setPassword(sim, userName, newPassword = `${userName}-password`) {
  return sim.request("POST", `${system}/local-users`, {
    currentAdminPassword: sim.adminPassword,
    updates: [{ userName, newPassword }],
  });
}

export const upload = (sim, alias, pem) =>
  sim.request("POST", `/certificates/remote-server?alias=${alias}`, fileForm("file", pem));
export const reload = (sim) => sim.request("POST", "/certificates/reload?reloadBoth=true");

export async function eventually(condition) {
  const deadline = Date.now() + 20_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`This never became true: ${condition}`);
    await sleep(10);
  }
}
