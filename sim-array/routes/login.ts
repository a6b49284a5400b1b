import { Type } from "@sinclair/typebox";
import { checkPassword, resumeLogin } from "../array/logins.js";
import { Refusal } from "../array/refusal.js";
import { logIn } from "../web/admission.js";
import { bodyOf, flagOf, noContent, ok, type Answer, type Call, type Operation } from "../web/operation.js";

const LoginRequest = Type.Object({ userId: Type.String(), password: Type.Optional(Type.String()) });
const endpoint = { path: "/devmgr/utils/login", undescribed: true, roles: "anyone" } as const;

export const loginOperations: Operation[] = [
  {
    ...endpoint,
    method: "POST",
    handle(call) {
      const { userId, password = "" } = bodyOf(call, LoginRequest);
      return logInWithPassword(call, userId, password);
    },
  },
  {
    ...endpoint,
    method: "GET",
    handle: (call) => logInWithPassword(call, call.query.get("uid") ?? "", call.query.get("pwd") ?? ""),
  },
  { ...endpoint, method: "DELETE", handle: logOut },
];

async function logInWithPassword(call: Call, user: string, password: string): Promise<Answer> {
  const { array, controller, address } = call;
  call.attemptedUser = user;
  // A real array lets any password pass while the request carries a live cookie.
  call.identity = resumeLogin(controller, call.headers.cookie)?.identity;
  if (call.identity) return ok({ userId: call.identity.user });

  if (array.configuration.saml.enabled) throw new Refusal(422, "SAML is enabled, so password logins are turned off.");
  if (flagOf(call, "onlycheck")) throw new Refusal(401, "Not logged in.");
  logIn(call, await checkPassword(controller, { user, password, address }));
  return ok({ userId: user });
}

/** Succeeds without a login too: NetApp's auth module logs out before it has logged in. */
function logOut(call: Call): Answer {
  const login = resumeLogin(call.controller, call.headers.cookie);
  call.identity = login?.identity;
  if (login) call.controller.logins.delete(login.id);
  return noContent;
}
