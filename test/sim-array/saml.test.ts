import { readFileSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { buildResponse, readSignInRequest } from "../../sim-array/saml/assertion.js";
import { loadSamlify, postBinding } from "../../sim-array/saml/xml.js";
import { createRsaKeys, createSigningCredential } from "../../sim-array/state/credentials.js";
import { writeState } from "../../sim-array/state/state-file.js";
import { useFolder } from "../helpers/command.js";
import { useSim, useSimIdentityProvider } from "../helpers/sim.js";
import { call, fileForm, logIn } from "./calls.js";

const claim = "http://schemas.example.com/claims/Group";
const people = [
  { name: "jo", attributes: { [claim]: ["staff", "Sec & <Ops>"] } },
  { name: "sam", attributes: { [claim]: ["staff"] } },
  { name: "lee", attributes: { [claim]: ["staffing"] } },
  { name: "nameless", nameId: "", attributes: { [claim]: ["staff", "Sec & <Ops>"] } },
];
const roles = [
  { attribute: claim, match: "staff", roles: ["storage.monitor"] },
  { attribute: claim, match: "Sec & .*", roles: ["security.admin"] },
];

const importMetadata = (sim, metadata, caller = {}) =>
  sim.request("POST", "/saml/identity-provider", fileForm("idpMetadata", metadata), caller);

// An RSA key is slow to make, so the IdP of every set-up has this one.
const signing = createSigningCredential("Simulated IdP", await createRsaKeys());

async function setUp(assumptions = {}, edit = (metadata) => metadata) {
  const stateFile = join(useFolder(), "idp.json");
  writeState(stateFile, { identityProvider: { port: 0, signing } });
  const [sim, idp] = await Promise.all([useSim({ assumptions }), useSimIdentityProvider({ people, stateFile })]);
  const path = `/saml/identity-provider/${(await importMetadata(sim, edit(idp.metadata))).body.id}`;
  for (const controllerPosition of [1, 2])
    await sim.request("POST", "/saml/export", { domainName: "127.0.0.1", controllerPosition });
  await sim.request("POST", `${path}/roles`, { roles });
  await sim.request("POST", "/access-token/settings", { maxDuration: 3600 });
  const startTest = async () => (await sim.request("POST", `${path}/test?redirect=false`)).body.redirectUrl;
  const status = async () => (await sim.request("GET", `${path}/test`, undefined, { controller: "b" })).body.status;
  return { sim, idp, path, startTest, status, stateFile };
}

function editRequest(address, pattern, replacement) {
  const url = new URL(address);
  const xml = inflateRawSync(Buffer.from(url.searchParams.get("SAMLRequest"), "base64")).toString();
  url.searchParams.set("SAMLRequest", deflateRawSync(xml.replace(pattern, replacement)).toString("base64"));
  return url.href;
}

describe("configuration", () => {
  test("each controller exports its own metadata", async () => {
    const sim = await useSim();
    const { fileID } = (await sim.request("POST", "/saml/export", { domainName: "b.sim.test", controllerPosition: 2 }))
      .body;
    const { port } = new URL(sim.controllers[1]);
    expect((await sim.request("GET", `/files/private/${fileID}`)).body).toContain(
      `Location="https://b.sim.test:${port}/devmgr/v2/saml/acs"`,
    );
    expect((await sim.request("GET", "/saml")).body.serviceProviders).toEqual([
      { domainName: "b.sim.test", controllerPosition: 2 },
    ]);
    expect((await sim.request("POST", "/saml/export", { domainName: "a/b", controllerPosition: 1 })).status).toBe(422);
  });

  test("metadata may be UTF-16 and wrapped, but not a web page, a DOCTYPE or two IdPs", async () => {
    const { sim, idp } = await setUp();
    const wrap = (content) => `<EntitiesDescriptor>${content}</EntitiesDescriptor>`;
    for (const bad of ["<html></html>", `<!DOCTYPE x>${idp.metadata}`, wrap(idp.metadata.repeat(2)), "text"]) {
      expect((await importMetadata(sim, bad)).status).toBe(422);
    }
    const { body } = await importMetadata(sim, Buffer.from(`\ufeff${wrap(idp.metadata)}`, "utf16le"));
    expect(body).toMatchObject({ entityId: idp.entityId, singleSignOnEndpoint: idp.url });
  });

  test.each([
    [false, 0],
    [true, 2],
  ])("with importKeepsSamlMappings %s, a new import leaves %i mappings", async (importKeepsSamlMappings, count) => {
    const { sim, idp } = await setUp({ importKeepsSamlMappings });
    expect((await importMetadata(sim, idp.metadata)).body.roles).toHaveLength(count);
  });

  test("an IdP that is not enabled can be removed", async () => {
    const { sim, path } = await setUp();
    expect((await sim.request("GET", `${path}/roles`)).body).toEqual(roles.toReversed());
    await sim.request("DELETE", path);
    expect((await sim.request("GET", path)).status).toBe(404);
    expect((await sim.request("POST", "/saml/enable")).status).toBe(404);
  });
});

describe("the login test", () => {
  test("it passes on either controller for a Security admin with Monitor, and starts no login", async () => {
    const { sim } = await setUp();
    expect(await sim.saml.test("sam")).toBe("missingRequiredRoles");
    expect(await sim.saml.test("jo", { controller: "b" })).toBe("ok");
    expect(sim.logins()).toEqual([]);
    await expect(sim.saml.test({ name: "jo", password: "wrong" })).rejects.toThrow(/Check the name and password/);
  });

  test("requests are signed for an IdP that asks for it", async () => {
    const { sim, startTest, status } = await setUp({}, (metadata) =>
      metadata.replace('Signed="false"', 'Signed="true"'),
    );
    const url = await startTest();
    expect(url).toContain("&Signature=");
    await sim.saml.signIn(url);
    expect(await status()).toBe("ok");
  });

  test("one runs at a time, until it is cleared or ten minutes pass, and it needs both controllers", async () => {
    const { sim, path, startTest, status } = await setUp();
    const url = await startTest();
    expect(await (await fetch(url)).text()).toContain('name="password"');
    expect([await status(), (await sim.request("POST", `${path}/test`)).status]).toEqual(["running", 422]);
    await sim.request("DELETE", `${path}/test`);
    await sim.saml.signIn(url);
    expect([await status(), (await sim.request("POST", `${path}/test`)).status]).toEqual(["notRun", 303]);
    sim.clock.advance(11 * 60_000);
    expect(await status()).toBe("failed");
    sim.faults.down("b");
    expect((await (await logIn(sim)).send("GET", `${path}/test`)).status).toBe(502);
  });

  test.each([
    ["another audience", /AUDIENCE/, ({ url }) => editRequest(url, "controller-a<", "controller-b<")],
    ["another recipient", /RECIPIENT/, ({ url }) => editRequest(url, "/saml/acs", "/saml/other")],
    ["another request", /INRESPONSETO/, ({ url }) => editRequest(url, ' ID="_', ' ID="_other')],
    [
      "another signer",
      /SIGNATURE|CERTIFICATE/i,
      async ({ url, idp }) => url.replace(idp.url, (await useSimIdentityProvider({ people })).url),
    ],
    ["a time gone by", /UNCONFIRMED/, ({ url, sim }) => (sim.clock.advance(7 * 60_000), url)],
    ["a time to come", /UNCONFIRMED/, ({ url, idp }) => (idp.clock.advance(2 * 60_000), url)],
  ])("it fails on a response with %s", async (_, reason, spoil) => {
    const { sim, idp, startTest, status } = await setUp();
    const answer = await sim.saml.signIn(await spoil({ url: await startTest(), sim, idp }));
    expect([answer.status, answer.body, await status()]).toEqual([401, expect.stringMatching(reason), "failed"]);
  });

  test("it fails without a NameID, and passes when both clocks have moved", async () => {
    const { sim, idp } = await setUp();
    expect(await sim.saml.test("nameless")).toBe("failed");
    for (const { clock } of [sim, idp]) clock.advance(86_400_000);
    expect(await sim.saml.test()).toBe("ok");
  });

  test("a response is accepted once, and not with a changed attribute", async () => {
    const { sim, startTest } = await setUp();
    async function signedForm() {
      const page = await fetch(await startTest(), { method: "POST", body: "username=jo&password=jo-password" });
      return Object.fromEntries(
        [...(await page.text()).matchAll(/name="(\w+)" value="(.*?)"/g)].map(([, name, value]) => [name, value]),
      );
    }
    const post = async (form) => (await sim.request("POST", "/saml/acs", new URLSearchParams(form))).status;
    const form = await signedForm();
    expect([await post(form), await post(form)]).toEqual([200, 401]);
    expect(await post({ ...form, RelayState: (await signedForm()).RelayState })).toBe(401);
    const fresh = await signedForm();
    expect(await post({ ...fresh, SAMLResponse: btoa(atob(fresh.SAMLResponse).replace("Ops", "Dev")) })).toBe(401);
  });

  test("an assertion's id is accepted once, even in a well-signed answer to a new request", async () => {
    const { sim, idp, startTest, stateFile } = await setUp();
    const samlify = await loadSamlify();
    const privateKey = JSON.parse(readFileSync(stateFile, "utf8")).identityProvider.signing.key;
    const signer = samlify.IdentityProvider({ metadata: idp.metadata, privateKey });
    async function answerWith(assertionId) {
      const request = readSignInRequest(new URL(await startTest()).searchParams.get("SAMLRequest"));
      const statement = { issuer: idp.entityId, time: Date.now(), nameId: "jo", attributes: people[0].attributes };
      const xml = buildResponse(request, statement).replace(/(?<=<saml:Assertion ID=")[^"]+/, assertionId);
      const controller = samlify.ServiceProvider({
        entityID: request.audience,
        wantAssertionsSigned: true,
        assertionConsumerService: [{ Binding: postBinding, Location: request.consumerUrl }],
      });
      const customTagReplacement = () => ({ id: request.id, context: xml });
      const signed = await signer.createLoginResponse(
        controller,
        { extract: {} },
        "post",
        {},
        { customTagReplacement },
      );
      const form = new URLSearchParams({ SAMLResponse: signed.context, RelayState: request.id });
      return (await sim.request("POST", "/saml/acs", form)).body;
    }
    expect(await answerWith("_first")).toMatch(/passed/);
    expect(await answerWith("_first")).toMatch(/REPLAYED/);
    expect(await answerWith("_second")).toMatch(/passed/);
  });
});

describe("enabling", () => {
  test("it needs mappings to Monitor and Security admin", async () => {
    const { sim, path } = await setUp();
    for (const mapping of roles) {
      await sim.request("POST", `${path}/roles`, { roles: [mapping] });
      expect((await sim.request("POST", "/saml/enable")).status).toBe(422);
    }
  });

  test("with samlEnableNeedsTest it also needs a passed test", async () => {
    const { sim } = await setUp({ samlEnableNeedsTest: true });
    expect((await sim.request("POST", "/saml/enable")).status).toBe(422);
    await sim.saml.test();
    expect((await sim.request("POST", "/saml/enable")).status).toBe(204);
  });

  test("it ends all logins and passwords, and fixes the IdP but not the mappings", async () => {
    const { sim, idp, path } = await setUp();
    const login = await logIn(sim);
    await login.send("POST", "/saml/enable");
    expect((await call(sim, "GET", "/devmgr/utils/about")).body.samlEnabled).toBe(true);
    expect([await login.isLive(), (await logIn(sim)).status, (await sim.request("GET", "/saml")).status]).toEqual([
      false,
      422,
      401,
    ]);
    await expect(sim.saml.token("lee")).rejects.toThrow(/403.*Monitor/);

    const caller = { token: await sim.saml.token("jo", { controller: "b" }), controller: "b" };
    expect((await importMetadata(sim, idp.metadata, caller)).status).toBe(422);
    expect((await sim.request("DELETE", path, undefined, caller)).status).toBe(422);
    expect(
      (await sim.request("POST", "/saml/export", { domainName: "::1", controllerPosition: 1 }, caller)).status,
    ).toBe(200);
    expect((await sim.request("POST", `${path}/roles`, { roles: [roles[0]] }, caller)).status).toBe(200);
    expect(sim.auditLog.records().at(-1)).toMatchObject({ userId: "jo@corp.example.com", authType: "jwt" });
  });

  test.each([
    [false, 401],
    [true, 200],
  ])("with tokensSurviveSamlEnable %s, an earlier token gets %i", async (tokensSurviveSamlEnable, status) => {
    const { sim } = await setUp({ tokensSurviveSamlEnable });
    const token = (await sim.request("POST", "/access-token", { duration: 600 })).body.accessToken;
    await sim.request("POST", "/saml/enable");
    expect((await sim.request("GET", "/saml", undefined, { token })).status).toBe(status);
  });
});

describe("assumptions about mappings", () => {
  async function enabledWith(assumptions, mappings) {
    const { sim, path } = await setUp(assumptions);
    await sim.request("POST", `${path}/roles`, { roles: mappings });
    await sim.request("POST", "/saml/enable");
    return sim;
  }

  test("a person's roles can be read through a login that does not stay", async () => {
    const sim = await enabledWith({}, roles);
    expect((await sim.saml.roles("jo")).toSorted()).toEqual(["security.admin", "storage.monitor"]);
    expect(await sim.saml.roles("sam", { controller: "b" })).toEqual(["storage.monitor"]);
    expect(await sim.saml.roles("lee")).toEqual([]);
    expect(sim.logins()).toEqual([]);
  });

  test.each([
    [false, []],
    [true, ["storage.monitor"]],
  ])("with samlAttributesIgnoreCase %s, a name in another case gives %j", async (samlAttributesIgnoreCase, given) => {
    const mappings = roles.map((mapping) => ({ ...mapping, attribute: claim.toLowerCase() }));
    const sim = await enabledWith({ samlAttributesIgnoreCase }, mappings);
    expect(await sim.saml.roles("sam")).toEqual(given);
  });

  test.each([
    [true, []],
    [false, ["support.admin"]],
  ])("with apiNeedsMonitor %s, a login without Monitor gives %j", async (apiNeedsMonitor, given) => {
    const mappings = [...roles, { attribute: claim, match: "staffing", roles: ["support.admin"] }];
    const sim = await enabledWith({ apiNeedsMonitor }, mappings);
    expect(await sim.saml.roles("lee")).toEqual(given);
  });

  test.each([
    [false, "ok"],
    [true, "notRun"],
  ])("with samlEditClearsTest %s, an edit leaves a passed test as %s", async (samlEditClearsTest, left) => {
    const { sim, path, status } = await setUp({ samlEditClearsTest });
    expect(await sim.saml.test()).toBe("ok");
    await sim.request("POST", `${path}/roles`, { roles });
    expect(await status()).toBe(left);

    expect(await sim.saml.test()).toBe("ok");
    await sim.request("POST", "/saml/export", { domainName: "localhost", controllerPosition: 2 });
    expect(await status()).toBe(left);
  });
});
