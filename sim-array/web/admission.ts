// Decides whether a request may go on: by its address, its rate, its credentials and its caller's roles.
import { BlockList, isIP, isIPv4 } from "node:net";
import { refuseIfLogFull } from "../array/audit-log.js";
import { checkPassword, resumeLogin, startLogin } from "../array/logins.js";
import { now } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import type { Identity, Role } from "../array/roles.js";
import { checkToken } from "../array/tokens.js";
import type { Call } from "./operation.js";

/** Applies the list of allowed addresses and the rate limit. Both come before any credentials are looked at. */
export function admitClient({ array, controller, address, internal }: Call): void {
  const { allowedManagementClients, rateLimit } = array.configuration.serverSettings;
  if (allowedManagementClients.length > 0) {
    const allowed = new BlockList();
    // A restored snapshot may hold a range that is not one of addresses. It lets nobody in.
    for (const { startIP, endIP } of allowedManagementClients.filter(({ startIP }) => isIP(startIP) !== 0))
      allowed.addRange(startIP, endIP, isIPv4(startIP) ? "ipv4" : "ipv6");
    if (!allowed.check(address)) throw new Refusal(403, "This address may not manage the array.");
  }

  if (internal || !rateLimit.enabled || rateLimit.ipExcludeList.includes(address)) return;
  const second = Math.floor(now(array) / 1000);
  if (controller.requestRate.second !== second) controller.requestRate = { second, count: 0 };
  controller.requestRate.count += 1;
  if (controller.requestRate.count > rateLimit.maxRequestsPerSec) throw new Refusal(429, "Too many requests.");
}

export async function authorize(call: Call, allowed: readonly Role[]): Promise<void> {
  const identity = await authenticate(call);
  call.identity = identity;
  refuseIfLogFull(call.array, identity);
  if (!allowed.some((role) => identity.roles.includes(role)))
    throw new Refusal(403, `This needs one of: ${allowed.join(", ")}.`);
}

async function authenticate(call: Call): Promise<Identity> {
  const { controller, headers } = call;
  const [scheme = "", credentials = ""] = (headers.authorization ?? "").split(" ");
  if (scheme.toLowerCase() === "bearer") return checkToken(controller, credentials);

  call.login = resumeLogin(controller, headers.cookie);
  if (call.login) return call.login.identity;
  if (scheme.toLowerCase() === "basic") return authenticateBasic(call, credentials);
  throw new Refusal(401, "Log in first.");
}

async function authenticateBasic(call: Call, credentials: string): Promise<Identity> {
  const [user = "", ...passwordParts] = Buffer.from(credentials, "base64").toString().split(":");
  call.attemptedUser = user;
  const { saml, disableBasicAuthentication } = call.array.configuration;
  if (saml.enabled || disableBasicAuthentication) throw new Refusal(401, "HTTP Basic is turned off.");

  const identity = await checkPassword(call.controller, {
    user,
    password: passwordParts.join(":"),
    address: call.address,
  });
  // `SimArray.request` keeps no cookie, and must leave no login behind for a test to count.
  if (!call.internal) logIn(call, identity);
  return identity;
}

/** Starts a login, whose cookie the reply to this call will set. */
export function logIn(call: Call, identity: Identity): void {
  call.identity = identity;
  call.login = startLogin(call.controller, identity);
  call.loginIsNew = true;
}
