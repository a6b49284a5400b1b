import { inReplyOrder } from "../array/assumptions.js";
import { everyRole } from "../array/roles.js";
import {
  callerOf,
  flagOf,
  hasOperation,
  ok,
  system,
  type Answer,
  type Call,
  type Operation,
} from "../web/operation.js";
import { aboutOperations } from "./about.js";
import { accessTokenOperations } from "./access-tokens.js";
import { auditLogOperations } from "./audit-log.js";
import { certificateOperations } from "./certificates.js";
import { controllerOperations } from "./controllers.js";
import { directoryServerOperations } from "./directory-servers.js";
import { fileOperations } from "./files.js";
import { homePageOperation } from "./home-page.js";
import { localUserOperations } from "./local-users.js";
import { loginBannerOperations } from "./login-banner.js";
import { loginOperations } from "./login.js";
import { samlSignInOperations } from "./saml-sign-in.js";
import { samlOperations } from "./saml.js";
import { serverCertificateOperations } from "./server-certificates.js";
import { serverKeyOperations } from "./server-keys.js";
import { settingsOperations } from "./settings.js";
import { sshOperations } from "./ssh.js";
import { symbolPortOperations } from "./symbol-port.js";
import { syslogOperations } from "./syslog.js";

/** Every endpoint, with the roles that may call it. */
export const operations: readonly Operation[] = [
  ...aboutOperations,
  ...accessTokenOperations,
  ...auditLogOperations,
  ...certificateOperations,
  ...controllerOperations,
  ...directoryServerOperations,
  ...fileOperations,
  homePageOperation,
  ...localUserOperations,
  ...loginBannerOperations,
  ...loginOperations,
  ...samlOperations,
  ...samlSignInOperations,
  ...serverCertificateOperations,
  ...serverKeyOperations,
  ...settingsOperations,
  ...sshOperations,
  ...symbolPortOperations,
  ...syslogOperations,
  { method: "GET", path: `${system}/ldap/roles`, roles: everyRole, handle: listPermissions },
];

function listPermissions(call: Call): Answer {
  const userRoles = callerOf(call).roles;
  const allUsers = flagOf(call, "allUsers");
  const endpoints = operations
    .filter((operation) => !operation.undescribed && hasOperation(call.array, operation))
    .filter(({ roles }) => allUsers || roles === "anyone" || roles.some((role) => userRoles.includes(role)))
    .map(({ method, path, roles }) => ({
      httpMethod: method,
      endpoint: path,
      roles: roles === "anyone" ? ["ALL_ACCESS"] : roles,
    }));
  return ok({ userRoles: inReplyOrder(call.array.assumptions, userRoles), endpoints });
}
