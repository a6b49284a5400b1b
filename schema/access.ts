import { Type, type Static } from "@sinclair/typebox";
import { fields } from "./fields.js";
import * as identity from "./identity-sections.js";
import * as settings from "./setting-sections.js";

/** The sections of one array, once its profiles are merged. A section left out is not managed. */
export const access = fields(
  {
    passwordPolicy: Type.Optional(settings.passwordPolicy),
    localUsers: Type.Optional(identity.localUsers),
    trustedCertificates: Type.Optional(identity.trustedCertificates),
    trustStore: Type.Optional(settings.trustStore),
    directoryServers: Type.Optional(identity.directoryServers),
    saml: Type.Optional(identity.saml),
    auditLog: Type.Optional(settings.auditLog),
    syslogTargets: Type.Optional(settings.syslogTargets),
    lockout: Type.Optional(settings.lockout),
    sessions: Type.Optional(settings.sessions),
    loginBanner: Type.Optional(settings.loginBanner),
    accessTokens: Type.Optional(settings.accessTokens),
    basicAuthentication: Type.Optional(settings.basicAuthentication),
    certificateRevocation: Type.Optional(settings.certificateRevocation),
  },
  { "x-rule": "access" },
);

export type Access = Static<typeof access>;
