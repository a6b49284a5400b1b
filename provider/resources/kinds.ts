import { accessTokens } from "./access-tokens.js";
import { auditLog } from "./audit-log.js";
import { basicAuthentication } from "./basic-authentication.js";
import { certificateReload } from "./certificate-reload.js";
import { certificateRevocation } from "./certificate-revocation.js";
import { directoryServers } from "./directory-servers.js";
import type { Kind } from "./kind.js";
import { localUsers } from "./local-users.js";
import { lockout } from "./lockout.js";
import { loginBanner } from "./login-banner.js";
import { passwordPolicy } from "./password-policy.js";
import { samlEnabled } from "./saml/enabled.js";
import { identityProvider } from "./saml/identity-provider.js";
import { samlRoleMappings } from "./saml/role-mappings.js";
import { serviceProviders } from "./saml/service-providers.js";
import { sessions } from "./sessions.js";
import { syslogTargets } from "./syslog-targets.js";
import { trustedCertificates } from "./trusted-certificates.js";

/** In the order of writing: each comes after what it needs. Removals follow, in reverse. */
export const kinds: Kind[] = [
  passwordPolicy,
  localUsers,
  certificateReload,
  trustedCertificates,
  certificateRevocation,
  directoryServers,
  identityProvider,
  serviceProviders,
  samlRoleMappings,
  syslogTargets,
  auditLog,
  lockout,
  sessions,
  loginBanner,
  basicAuthentication,
  accessTokens,
  samlEnabled,
];
