import { createServer, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import type { IdentityProviderInstance } from "samlify";
import { defaultPassword } from "../directory/entries.js";
import { messageOf } from "../errors.js";
import { createListener } from "../network/listener.js";
import { createRsaKeys, createSigningCredential } from "../state/credentials.js";
import { readState, writeState } from "../state/state-file.js";
import { buildResponse, readSignInRequest, type SignInRequest } from "./assertion.js";
import { escapeMarkup, loadSamlify, postBinding, redirectBinding, unspecifiedNameFormat } from "./xml.js";

interface Person {
  name: string;
  /** Default: the name followed by `-password`. */
  password?: string;
  /** Default: the name at corp.example.com. The empty string sends no NameID. */
  nameId?: string;
  attributes: Record<string, readonly string[]>;
}

export interface SimIdentityProviderOptions {
  /** Replaces jo, sam, kim and lee. */
  people?: readonly Person[];
  /** Default: `https://idp.sim.test/saml`, which is a name and is never fetched. */
  entityId?: string;
  /** Keeps the certificate and port in this file, which may be the arrays' own. */
  stateFile?: string;
}

export interface SimIdentityProvider {
  /** The XML to import into an array. */
  readonly metadata: string;
  readonly entityId: string;
  /** The sign-in page: http://127.0.0.1:PORT/sso */
  readonly url: string;
  /** Where `metadata` can be downloaded: http://127.0.0.1:PORT/metadata */
  readonly metadataUrl: string;
  /** An array accepts a sign-in only while this clock agrees with its own. */
  readonly clock: { advance(ms: number): void };
  close(): Promise<void>;
}

const defaultPeople: readonly Person[] = [
  { name: "jo", attributes: { memberOf: ["array-security", "array-storage"] } },
  { name: "sam", attributes: { memberOf: ["array-storage"] } },
  { name: "kim", attributes: { memberOf: ["ops-day"] } },
  { name: "lee", attributes: { memberOf: ["contractors"] } },
];

interface RunningProvider {
  entity: IdentityProviderInstance;
  people: readonly Person[];
  clockOffsetMs: number;
}

interface Page {
  status: number;
  html: string;
}

/** Starts a small SAML IdP on loopback. It answers any service provider, so none needs to be registered. */
export async function startSimIdentityProvider(options: SimIdentityProviderOptions = {}): Promise<SimIdentityProvider> {
  const { entityId = "https://idp.sim.test/saml", people = defaultPeople, stateFile } = options;
  const stored = readState(stateFile).identityProvider ?? {
    port: 0,
    signing: createSigningCredential("Simulated IdP", await createRsaKeys()),
  };
  const samlify = await loadSamlify();
  const server = createServer();
  const listener = createListener(server);
  try {
    stored.port = await listener.startPreferring(stored.port);
    writeState(stateFile, { identityProvider: stored });
  } catch (error) {
    listener.stop();
    throw error;
  }

  const origin = `http://127.0.0.1:${stored.port}`;
  const entity = samlify.IdentityProvider({
    entityID: entityId,
    signingCert: stored.signing.cert,
    privateKey: stored.signing.key,
    nameIDFormat: [unspecifiedNameFormat],
    singleSignOnService: [{ Binding: redirectBinding, Location: `${origin}/sso` }],
    singleLogoutService: [{ Binding: redirectBinding, Location: `${origin}/logout` }],
  });
  const running = { entity, people, clockOffsetMs: 0 };
  server.on("request", (request, response) => {
    if (request.url === "/metadata") {
      response.writeHead(200, { "content-type": "application/samlmetadata+xml" }).end(entity.getMetadata());
      return;
    }
    void answer(running, request)
      .catch((error: unknown) => ({
        status: 400,
        html: `<p>This is not a SAML sign-in request: ${escapeMarkup(messageOf(error))}.</p>`,
      }))
      .then(({ status, html }) => {
        response.writeHead(status, { "content-type": "text/html; charset=utf-8" });
        response.end(`<!DOCTYPE html><html lang="en"><title>Simulated IdP</title><body>${html}</body></html>`);
      });
  });
  return {
    metadata: entity.getMetadata(),
    entityId,
    url: `${origin}/sso`,
    metadataUrl: `${origin}/metadata`,
    clock: { advance: (ms) => void (running.clockOffsetMs += ms) },
    close: () => Promise.resolve(listener.stop()),
  };
}

async function answer(running: RunningProvider, request: IncomingMessage): Promise<Page> {
  const { pathname, searchParams } = new URL(request.url ?? "/", "http://127.0.0.1");
  if (pathname === "/logout") return { status: 200, html: "<p>You are signed out.</p>" };
  if (pathname !== "/sso") return { status: 404, html: "<p>There is no such page.</p>" };
  const signIn = readSignInRequest(searchParams.get("SAMLRequest") ?? "");
  if (request.method !== "POST") return { status: 200, html: signInForm };

  const form = new URLSearchParams(await text(request));
  const person = running.people.find(({ name }) => name === form.get("username"));
  if (!person || form.get("password") !== (person.password ?? defaultPassword(person.name))) {
    return { status: 401, html: `<p role="alert">The name or password is wrong.</p>${signInForm}` };
  }
  const fields = {
    SAMLResponse: await signedResponse(running, signIn, person),
    RelayState: searchParams.get("RelayState") ?? "",
  };
  return { status: 200, html: forwardingForm(signIn.consumerUrl, fields) };
}

async function signedResponse(
  { entity, clockOffsetMs }: RunningProvider,
  request: SignInRequest,
  person: Person,
): Promise<string> {
  const serviceProvider = (await loadSamlify()).ServiceProvider({
    entityID: request.audience,
    wantAssertionsSigned: true,
    assertionConsumerService: [{ Binding: postBinding, Location: request.consumerUrl }],
  });
  const context = buildResponse(request, {
    issuer: entity.entityMeta.getEntityID(),
    time: Date.now() + clockOffsetMs,
    nameId: person.nameId ?? `${person.name}@corp.example.com`,
    attributes: person.attributes,
  });
  const customTagReplacement = (): { id: string; context: string } => ({ id: request.id, context });
  return (await entity.createLoginResponse(serviceProvider, { extract: {} }, "post", {}, { customTagReplacement }))
    .context;
}

const signInForm = `<h1>Simulated IdP</h1>
<form method="post">
<p><label>Name <input name="username" autofocus></label></p>
<p><label>Password <input name="password" type="password"></label></p>
<button>Sign in</button>
</form>`;

function forwardingForm(action: string, fields: Record<string, string>): string {
  const inputs = Object.entries(fields).map(
    ([name, value]) => `<input type="hidden" name="${name}" value="${escapeMarkup(value)}">`,
  );
  return `<form method="post" action="${escapeMarkup(action)}">${inputs.join("")}<button>Continue</button></form>
<script>document.forms[0].submit()</script>`;
}
