import { Type } from "@sinclair/typebox";
import { inReplyOrder } from "../array/assumptions.js";
import { endLogins } from "../array/logins.js";
import type { ArrayModel } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { adminOnly, isLocalUser, localUserNames, localUserRoles, securityAdmins } from "../array/roles.js";
import { bodyOf, noContent, ok, system, type Answer, type Call, type Operation } from "../web/operation.js";

const Update = Type.Object({ userName: Type.String(), newPassword: Type.Optional(Type.String()) });
const UpdateRequest = Type.Object({
  currentAdminPassword: Type.Optional(Type.String()),
  // NetApp's modules send one object instead of a list, and arrays accept it.
  updates: Type.Optional(Type.Union([Type.Array(Update), Update])),
});
const LegacyRequest = Type.Object({
  currentAdminPassword: Type.String(),
  adminPassword: Type.Boolean(),
  newPassword: Type.String(),
});
const LengthRequest = Type.Object({ minimumPasswordLength: Type.Integer({ minimum: 0, maximum: 30 }) });

export const localUserOperations: Operation[] = [
  { method: "GET", path: `${system}/local-users`, roles: securityAdmins, handle: listUsers },
  { method: "POST", path: `${system}/local-users`, roles: adminOnly, handle: updatePasswords },
  {
    method: "GET",
    path: `${system}/local-users/info`,
    roles: "anyone",
    handle: ({ array: { configuration } }) =>
      ok({
        adminPasswordSet: configuration.passwords.admin !== "",
        minimumPasswordLength: configuration.minimumPasswordLength,
      }),
  },
  {
    method: "POST",
    path: `${system}/local-users/password-length`,
    roles: adminOnly,
    handle(call) {
      call.array.configuration.minimumPasswordLength = bodyOf(call, LengthRequest).minimumPasswordLength;
      return noContent;
    },
  },
  {
    method: "GET",
    path: `${system}/passwords`,
    roles: "anyone",
    handle({ array }) {
      const { admin, monitor } = array.configuration.passwords;
      return ok({ adminPasswordSet: admin !== "", readOnlyPasswordSet: Boolean(monitor) });
    },
  },
  { method: "POST", path: `${system}/passwords`, roles: adminOnly, handle: updateLegacyPassword },
];

function listUsers({ array: { assumptions, configuration } }: Call): Answer {
  const users = localUserNames.map((userName) => ({
    userName,
    roles: inReplyOrder(assumptions, localUserRoles[userName]),
    passwordSet: Boolean(configuration.passwords[userName]),
  }));
  return ok(inReplyOrder(assumptions, users));
}

function updatePasswords(call: Call): Answer {
  const { currentAdminPassword = "", updates = [] } = bodyOf(call, UpdateRequest);
  return setPasswords(call.array, currentAdminPassword, [updates].flat(), 404);
}

/** The older endpoint knows two passwords. Its read-only one is the monitor's. */
function updateLegacyPassword(call: Call): Answer {
  const { currentAdminPassword, adminPassword, newPassword } = bodyOf(call, LegacyRequest);
  return setPasswords(
    call.array,
    currentAdminPassword,
    [{ userName: adminPassword ? "admin" : "monitor", newPassword }],
    422,
  );
}

function setPasswords(
  array: ArrayModel,
  currentAdminPassword: string,
  updates: { userName: string; newPassword?: string }[],
  refusalStatus: number,
): Answer {
  const { configuration } = array;
  if (currentAdminPassword !== configuration.passwords.admin)
    throw new Refusal(refusalStatus, "The current admin password is wrong.");

  const passwords = { ...configuration.passwords };
  for (const { userName, newPassword = "" } of updates) {
    if (!isLocalUser(userName)) throw new Refusal(refusalStatus, "There is no such local user.");
    if (newPassword.length < configuration.minimumPasswordLength) {
      throw new Refusal(refusalStatus, `A password needs at least ${configuration.minimumPasswordLength} characters.`);
    }
    passwords[userName] = newPassword;
  }
  configuration.passwords = passwords;
  endLogins(
    array,
    ({ identity }) =>
      identity.authType === "localAccount" && updates.some(({ userName }) => userName === identity.user),
  );
  return noContent;
}
