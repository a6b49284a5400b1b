// The settings for lockout, idle logins, HTTP Basic and the web server.
import { BlockList, isIPv4 } from "node:net";
import { Type } from "@sinclair/typebox";
import { Lockout, RateLimit, ServerSettings } from "../array/configuration.js";
import { endLogins, isLive } from "../array/logins.js";
import { Refusal } from "../array/refusal.js";
import { everyRole, securityAdmins } from "../array/roles.js";
import { bodyOf, ok, system, type Answer, type Call, type Operation } from "../web/operation.js";

const minimumSessionInactivePeriod = 15 * 60;

const SessionsRequest = Type.Object({ sessionInactivePeriod: Type.Integer() });
const AuthenticationRequest = Type.Object({ disableBasicAuthentication: Type.Boolean() });
const ServerRequest = Type.Object({
  serverSettings: Type.Optional(
    Type.Partial(Type.Object({ ...ServerSettings.properties, rateLimit: Type.Partial(RateLimit) })),
  ),
});

const lockout = { path: `${system}/settings/lockout`, needs: "lockoutSettings" } as const;

export const settingsOperations: Operation[] = [
  { ...lockout, method: "GET", roles: everyRole, handle: ({ array }) => ok(array.configuration.lockout) },
  {
    ...lockout,
    method: "POST",
    roles: securityAdmins,
    handle: (call) => ok(Object.assign(call.array.configuration.lockout, bodyOf(call, Type.Partial(Lockout)))),
  },
  {
    method: "GET",
    path: `${system}/settings/sessions`,
    roles: everyRole,
    handle: (call) => ok(describeSessions(call)),
  },
  { method: "POST", path: `${system}/settings/sessions`, roles: securityAdmins, handle: updateSessions },
  {
    method: "GET",
    path: `${system}/settings/authentication`,
    roles: everyRole,
    handle: ({ array }) => ok({ disableBasicAuthentication: array.configuration.disableBasicAuthentication }),
  },
  {
    method: "POST",
    path: `${system}/settings/authentication`,
    roles: securityAdmins,
    handle(call) {
      const { disableBasicAuthentication } = bodyOf(call, AuthenticationRequest);
      call.array.configuration.disableBasicAuthentication = disableBasicAuthentication;
      // The vendor's description gives the session settings as this operation's reply.
      return ok(describeSessions(call));
    },
  },
  {
    method: "GET",
    path: "/settings",
    roles: everyRole,
    handle: describeServerSettings,
  },
  { method: "POST", path: "/settings", roles: securityAdmins, handle: updateServerSettings },
];

function describeSessions({ array }: Call): object {
  return { minimumSessionInactivePeriod, sessionInactivePeriod: array.configuration.sessionInactivePeriod };
}

function updateSessions(call: Call): Answer {
  const { array } = call;
  const { sessionInactivePeriod } = bodyOf(call, SessionsRequest);
  if (sessionInactivePeriod !== 0 && sessionInactivePeriod < minimumSessionInactivePeriod) {
    throw new Refusal(422, `The idle time must be 0, or at least ${minimumSessionInactivePeriod} seconds.`, [
      "sessionInactivePeriod",
    ]);
  }
  // A longer limit must not revive a login that has already run out.
  endLogins(array, (login) => !isLive(array, login));
  array.configuration.sessionInactivePeriod = sessionInactivePeriod;
  return ok(describeSessions(call));
}

function updateServerSettings(call: Call): Answer {
  const { configuration } = call.array;
  const { rateLimit, ...others } = bodyOf(call, ServerRequest).serverSettings ?? {};
  for (const { startIP, endIP } of others.allowedManagementClients ?? []) {
    try {
      new BlockList().addRange(startIP, endIP, isIPv4(startIP) ? "ipv4" : "ipv6");
    } catch {
      throw new Refusal(422, `${startIP} to ${endIP} is not a range of addresses.`, ["allowedManagementClients"]);
    }
  }
  const current = configuration.serverSettings;
  configuration.serverSettings = { ...current, ...others, rateLimit: { ...current.rateLimit, ...rateLimit } };
  return describeServerSettings(call);
}

function describeServerSettings({ array }: Call): Answer {
  const { tls13Disabled, ...others } = array.configuration.serverSettings;
  const hasSwitch = array.release.features.includes("tls13Switch");
  return ok({ serverSettings: hasSwitch ? { ...others, tls13Disabled } : others });
}
