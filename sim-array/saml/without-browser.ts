import { Type, type Static, type TSchema } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import type { ControllerId } from "../array/configuration.js";
import type { ArrayModel, SamlTest } from "../array/model.js";
import { defaultPassword } from "../directory/entries.js";
import { endpointOf, permittedAddress, timeLimitMs } from "../network/connections.js";
import { send, sendAndLogOut, sendAs, type Reply } from "../web/client.js";
import type { WebServer } from "../web/web-server.js";
import { consumerPath } from "./service-provider.js";
import { parseHtml } from "./xml.js";

/** Someone whom the built-in IdP knows. A bare name has the default password. */
type Person = string | { name: string; password: string };

/** What an admin does in a browser, done with the built-in IdP and no browser. The person is jo unless given. */
export interface SimSaml {
  /** Opens an address that the array gave out for a test or login, signs in, and gives the array's answer. */
  signIn(url: string, person?: Person): Promise<{ status: number; body: unknown }>;
  /** Runs the whole login test, started by admin, and gives its result. */
  test(person?: Person, options?: { controller?: ControllerId }): Promise<SamlTest["status"]>;
  /** Logs in through SAML and out again, and gives the person's roles. Someone whom the array turns away has none. */
  roles(person?: Person, options?: { controller?: ControllerId }): Promise<string[]>;
  /** Logs in through SAML and makes an access token. Default duration: a day, or the array's maximum if less. */
  token(person?: Person, options?: { controller?: ControllerId; seconds?: number }): Promise<string>;
}

const Redirect = Type.Object({ redirectUrl: Type.String() });

export function samlWithoutBrowser(array: ArrayModel, ca: string, serverOf: (id?: ControllerId) => WebServer): SimSaml {
  async function signIn(url: string, person: Person = "jo"): Promise<Reply> {
    const form = await submitPassword(array, new URL(url), person);
    const waiting = array.controllers.find(({ pendingSignIns }) => pendingSignIns.has(form.get("RelayState") ?? ""));
    return send(serverOf(waiting?.id), ca, { method: "POST", path: consumerPath, body: form });
  }

  async function logIn(server: WebServer, person?: Person): Promise<Reply> {
    const message = { method: "POST", path: "/saml/login?redirect=false", body: { redirectUrl: "/" } };
    return signIn(expectBody(Redirect, await send(server, ca, message), "start a SAML login").redirectUrl, person);
  }

  return {
    async signIn(url, person) {
      const { status, body } = await signIn(url, person);
      return { status, body };
    },
    async test(person, { controller } = {}) {
      const { saml, passwords } = array.configuration;
      if (!saml.identityProvider)
        throw new Error(`${array.stored.name} has no identity provider. Import its metadata first.`);
      const message = {
        method: "POST",
        path: `/saml/identity-provider/${saml.identityProvider.id}/test?redirect=false`,
      };
      const started = await sendAs(serverOf(controller), ca, message, { user: "admin", password: passwords.admin });
      await signIn(expectBody(Redirect, started, "start the login test").redirectUrl, person);
      return array.samlTest.status;
    },
    async roles(person, { controller } = {}) {
      const server = serverOf(controller);
      const login = await logIn(server, person);
      if (login.status !== 303) return [];
      const reply = await sendAndLogOut(server, ca, { method: "GET", path: "/storage-systems/1/ldap/roles" }, login);
      return expectBody(Type.Object({ userRoles: Type.Array(Type.String()) }), reply, "read the roles").userRoles;
    },
    async token(person, { controller, seconds = 86_400 } = {}) {
      const server = serverOf(controller);
      const login = await logIn(server, person);
      if (login.status !== 303) throw refusalError(login, "log in through SAML");
      const made = await sendAndLogOut(
        server,
        ca,
        { method: "POST", path: "/access-token", body: { duration: seconds } },
        login,
      );
      return expectBody(Type.Object({ accessToken: Type.String() }), made, "make a token").accessToken;
    },
  };
}

function expectBody<Schema extends TSchema>(schema: Schema, reply: Reply, action: string): Static<Schema> {
  if (Value.Check(schema, reply.body)) return reply.body;
  throw refusalError(reply, action);
}

function refusalError({ status, body }: Reply, action: string): Error {
  return new Error(`Could not ${action}: the array answered ${status} ${JSON.stringify(body ?? "")}`);
}

/** Gives the form that the IdP's next page would post to the array. */
async function submitPassword(array: ArrayModel, url: URL, person: Person): Promise<URLSearchParams> {
  permittedAddress(array, endpointOf(url).host);
  const { name, password } = typeof person === "string" ? { name: person, password: defaultPassword(person) } : person;
  const response = await fetch(url, {
    method: "POST",
    body: new URLSearchParams({ username: name, password }),
    redirect: "error",
    signal: AbortSignal.timeout(timeLimitMs),
  });
  const html = await response.text();
  if (!response.ok)
    throw new Error(`The IdP answered ${response.status} to the sign-in of ${name}. Check the name and password.`);
  const inputs = Array.from(parseHtml(html).getElementsByTagName("input"));
  return new URLSearchParams(
    inputs.map((input): [string, string] => [input.getAttribute("name") ?? "", input.getAttribute("value") ?? ""]),
  );
}
