// SAML logins and the login test. Both send a browser to the IdP, and end when it posts the response back.
import { Type } from "@sinclair/typebox";
import { refuseIfLogFull } from "../array/audit-log.js";
import { now, type ArrayModel, type PendingSignIn, type SamlTest } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { mayLogIn, securityAdmins as roles, type Identity } from "../array/roles.js";
import { messageOf } from "../errors.js";
import { keepNewest } from "../keep-newest.js";
import { checkResponse, consumerPath, createSignInRequest } from "../saml/service-provider.js";
import { logIn } from "../web/admission.js";
import { bodyOf, flagOf, noContent, ok, type Answer, type Call, type Operation } from "../web/operation.js";
import { requireIdentityProvider } from "./saml.js";

const testPath = "/saml/identity-provider/{id}/test";
const testLimitMs = 10 * 60_000;

export const samlSignInOperations: Operation[] = [
  { method: "GET", path: testPath, roles, handle: readTest },
  { method: "POST", path: testPath, roles, handle: startTest },
  { method: "DELETE", path: testPath, roles, handle: clearTest },
  { method: "POST", path: "/saml/login", roles: "anyone", handle: startSamlLogin },
  { method: "POST", path: consumerPath, undescribed: true, roles: "anyone", handle: consumeResponse },
];

/** The test's status is shared, so each call about it needs the other controller. */
function requireBothControllers({ array, internal }: Call): void {
  if (!internal && array.faults.down.size > 0) throw new Refusal(502, "The other controller does not answer.");
}

/** A test that has waited too long for its sign-in is marked as failed here. */
function currentTest(array: ArrayModel): SamlTest {
  const test = array.samlTest;
  if (test.status === "running" && now(array) - test.startTime > testLimitMs) test.status = "failed";
  return test;
}

function readTest(call: Call): Answer {
  requireIdentityProvider(call);
  requireBothControllers(call);
  const { status, startTime } = currentTest(call.array);
  return ok({ status, startTime: String(startTime) });
}

function clearTest(call: Call): Answer {
  requireBothControllers(call);
  call.array.samlTest = { status: "notRun", startTime: 0 };
  return noContent;
}

async function startTest(call: Call): Promise<Answer> {
  const { array } = call;
  requireIdentityProvider(call);
  requireBothControllers(call);
  const test: SamlTest = { status: "running", startTime: now(array) };
  const answer = await sendToIdentityProvider(call, { purpose: "test", test });
  if (currentTest(array).status === "running") throw new Refusal(422, "A test is already running.");
  array.samlTest = test;
  return answer;
}

function startSamlLogin(call: Call): Promise<Answer> {
  if (!call.array.configuration.saml.enabled) throw new Refusal(422, "SAML is not enabled.");
  const { redirectUrl = "/" } = bodyOf(call, Type.Object({ redirectUrl: Type.Optional(Type.String()) }));
  // Only the path is kept, so that a login never ends on another site.
  const { pathname, search } = URL.parse(redirectUrl, "https://controller") ?? { pathname: "/", search: "" };
  return sendToIdentityProvider(call, { purpose: "login", returnTo: pathname.replace(/^[/\\]*/, "/") + search });
}

async function sendToIdentityProvider(call: Call, pending: PendingSignIn): Promise<Answer> {
  const { pendingSignIns } = call.controller;
  const { id, url } = await createSignInRequest(call.controller);
  pendingSignIns.set(id, pending);
  keepNewest(pendingSignIns, 1000);
  return flagOf(call, "redirect", true) ? { status: 303, headers: { location: url } } : ok({ redirectUrl: url });
}

/** Takes the IdP's response, which the browser posts. The browser shows the answer, so that says what happened. */
async function consumeResponse(call: Call): Promise<Answer> {
  const { controller } = call;
  const form = new URLSearchParams(call.content.toString());
  const requestId = form.get("RelayState") ?? "";
  const pending = controller.pendingSignIns.get(requestId);
  if (!pending) return { status: 401, body: "The sign-in failed: this controller is not waiting for that response.\n" };
  controller.pendingSignIns.delete(requestId);

  let identity: Identity;
  try {
    identity = await checkResponse(controller, requestId, form.get("SAMLResponse") ?? "");
  } catch (error) {
    if (pending.purpose === "test") pending.test.status = "failed";
    return { status: 401, body: `The sign-in failed: ${messageOf(error)}\n` };
  }
  call.identity = identity;
  return pending.purpose === "test"
    ? finishTest(call.array, pending.test, identity)
    : finishLogin(call, pending.returnTo, identity);
}

function finishTest(array: ArrayModel, test: SamlTest, identity: Identity): Answer {
  if (currentTest(array) !== test || test.status !== "running")
    return { status: 401, body: "The sign-in failed: this login test is over.\n" };
  const passed = identity.roles.includes("security.admin") && identity.roles.includes("storage.monitor");
  test.status = passed ? "ok" : "missingRequiredRoles";
  return passed
    ? ok("The login test passed.\n")
    : { status: 403, body: "The login test needs Security admin and Monitor.\n" };
}

function finishLogin(call: Call, returnTo: string, identity: Identity): Answer {
  if (!mayLogIn(call.array.assumptions, identity.roles))
    return { status: 403, body: "The sign-in failed: the user lacks the Monitor role.\n" };
  refuseIfLogFull(call.array, identity);
  logIn(call, identity);
  return { status: 303, headers: { location: returnTo } };
}
