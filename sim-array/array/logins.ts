// Password checks, the logins that they start, and the lockout after too many failures.
import { randomBytes } from "node:crypto";
import { keepNewest } from "../keep-newest.js";
import { identifyInDirectory } from "../network/ldap.js";
import { refuseIfLogFull } from "./audit-log.js";
import { now, type ArrayModel, type Controller, type Login } from "./model.js";
import { Refusal } from "./refusal.js";
import { isLocalUser, localUserRoles, mayLogIn, type Identity } from "./roles.js";

export function startLogin(controller: Controller, identity: Identity): Login {
  const login = { id: randomBytes(18).toString("hex"), identity, lastUsed: now(controller.array) };
  controller.logins.set(login.id, login);
  keepNewest(controller.logins, 10_000);
  return login;
}

export function isLive(array: ArrayModel, login: Login): boolean {
  const idleLimitMs = array.configuration.sessionInactivePeriod * 1000;
  return idleLimitMs === 0 || now(array) - login.lastUsed < idleLimitMs;
}

/** The live login that a Cookie header names, if any. Using it restarts its idle time. */
export function resumeLogin(controller: Controller, cookies: string | undefined): Login | undefined {
  const id = /(?:^|;\s*)JSESSIONID=([^;]*)/.exec(cookies ?? "")?.[1];
  const login = controller.logins.get(id ?? "");
  if (!login) return undefined;
  if (!isLive(controller.array, login)) {
    controller.logins.delete(login.id);
    return undefined;
  }
  login.lastUsed = now(controller.array);
  return login;
}

export function endLogins(array: ArrayModel, shouldEnd: (login: Login) => boolean): void {
  for (const { logins } of array.controllers) {
    for (const login of logins.values()) if (shouldEnd(login)) logins.delete(login.id);
  }
}

interface Attempt {
  user: string;
  password: string;
  address: string;
}

/** Checks a password, and counts the attempt towards a lockout. */
export async function checkPassword(controller: Controller, attempt: Attempt): Promise<Identity> {
  const { array } = controller;
  const counter = failureCounterOf(controller, attempt);
  if (isLockedOut(array, counter.key))
    throw new Refusal(array.assumptions.lockedOutStatus, "Locked out after too many failed logins.");

  const identity = await identify(controller, attempt);
  if (!identity || !mayLogIn(array.assumptions, identity.roles)) {
    countFailure(array, counter);
    throw new Refusal(401, identity ? "The user lacks the Monitor role." : "The user name or password is wrong.");
  }
  if (array.assumptions.loginResetsFailures) array.failedLogins.delete(counter.key);
  refuseIfLogFull(array, identity);
  return identity;
}

async function identify(controller: Controller, { user, password }: Attempt): Promise<Identity | undefined> {
  if (!isLocalUser(user)) return identifyInDirectory(controller, user, password);
  if (controller.array.configuration.passwords[user] !== password) return undefined;
  return { user, roles: localUserRoles[user], authType: "localAccount" };
}

/** Whom a failed login counts against. */
interface FailureCounter {
  key: string;
  addressOrUser: string;
}

function failureCounterOf({ array, id }: Controller, { user, address }: Attempt): FailureCounter {
  const scope = array.assumptions.lockoutPerController ? id : "array";
  const { lockoutMode } = array.configuration.lockout;
  const addressOrUser = lockoutMode === "ip" ? address : user.toLowerCase();
  return { key: `${scope} ${lockoutMode} ${addressOrUser}`, addressOrUser };
}

/** The addresses and users that are locked out, on either controller. */
export function lockedOut(array: ArrayModel): string[] {
  const locked = [...array.failedLogins].filter(([key]) => isLockedOut(array, key));
  return [...new Set(locked.map(([, { addressOrUser }]) => addressOrUser))];
}

/** A lockout that has run out is forgotten here, together with the failures that led to it. */
function isLockedOut(array: ArrayModel, key: string): boolean {
  const lockedAt = array.failedLogins.get(key)?.lockedAt;
  if (lockedAt === undefined) return false;
  const unitMs = array.assumptions.lockoutTimeUnit === "minutes" ? 60_000 : 1000;
  if (now(array) < lockedAt + array.configuration.lockout.lockoutTime * unitMs) return true;
  array.failedLogins.delete(key);
  return false;
}

function countFailure(array: ArrayModel, { key, addressOrUser }: FailureCounter): void {
  const count = (array.failedLogins.get(key)?.count ?? 0) + 1;
  const locked = count >= array.configuration.lockout.maximumLoginAttempts;
  array.failedLogins.set(key, { addressOrUser, count, lockedAt: locked ? now(array) : undefined });
  keepNewest(array.failedLogins, 10_000);
}
