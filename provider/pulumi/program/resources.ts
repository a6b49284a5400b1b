import type * as pulumi from "@pulumi/pulumi";
import type { Access } from "../../../schema/access.js";
import type { TypeName } from "../model/resource-types.js";
import type { Args, ResourceClass, SamlOutputs, Section } from "./args.js";
import { DynamicResource } from "./dynamic-resource.js";

function resource<Fields, More = unknown>(type: TypeName): ResourceClass<Fields, More> {
  // Pulumi adds the outputs when a resource is registered, which the compiler cannot see.
  return class extends DynamicResource {
    constructor(name: string, args: object, opts?: pulumi.CustomResourceOptions) {
      super(type, name, args, opts);
    }
  } as unknown as ResourceClass<Fields, More>;
}

type LocalUserFields = { username: keyof Section<"localUsers"> } & NonNullable<Section<"localUsers">["admin"]>;
type TrustedCertificateFields = { alias: string } & Section<"trustedCertificates">[string];
type DirectoryServerFields = { name: string } & Section<"directoryServers">[string];

/**
 * All the sections of one array, written in a safe order. Its lists are complete, so a directory server or a syslog
 * target that it does not declare is drift, and is removed.
 */
export class ArrayAccess extends resource<{ access: Access }, SamlOutputs>("ArrayAccess") {}
export type ArrayAccessArgs = Args<{ access: Access }>;

/** The rule for local passwords. It stays as it is when the resource is deleted. */
export class PasswordPolicy extends resource<Section<"passwordPolicy">>("PasswordPolicy") {}
export type PasswordPolicyArgs = Args<Section<"passwordPolicy">>;

/** The password of a built-in user. It stays as it is when the resource is deleted. */
export class LocalUser extends resource<LocalUserFields>("LocalUser") {}
export type LocalUserArgs = Args<LocalUserFields>;

/** A CA that the array trusts for LDAPS and TLS syslog. */
export class TrustedCertificate extends resource<TrustedCertificateFields>("TrustedCertificate") {}
export type TrustedCertificateArgs = Args<TrustedCertificateFields>;

/**
 * Reports as drift each user-installed CA that `keep` does not name. It removes none, since it cannot know which ones
 * other resources of the stack manage. Give it their aliases, as in `keep: [root.alias]`.
 */
export class TrustStore extends resource<Section<"trustStore">>("TrustStore") {}
export type TrustStoreArgs = Args<Section<"trustStore">>;

/** Revocation checks for LDAPS and TLS syslog. */
export class CertificateRevocation extends resource<Section<"certificateRevocation">>("CertificateRevocation") {}
export type CertificateRevocationArgs = Args<Section<"certificateRevocation">>;

/** An LDAP or Active Directory server, with the complete list of its role mappings. */
export class DirectoryServer extends resource<DirectoryServerFields>("DirectoryServer") {}
export type DirectoryServerArgs = Args<DirectoryServerFields>;

/** Single sign-on. Deleting it removes the identity provider, unless SAML is enabled. */
export class Saml extends resource<Section<"saml">, SamlOutputs>("Saml") {}
export type SamlArgs = Args<Section<"saml">>;

/** What the audit log records and keeps. */
export class AuditLog extends resource<Section<"auditLog">>("AuditLog") {}
export type AuditLogArgs = Args<Section<"auditLog">>;

/** A syslog server that gets each new audit record. */
export class SyslogTarget extends resource<Section<"syslogTargets">[number]>("SyslogTarget") {}
export type SyslogTargetArgs = Args<Section<"syslogTargets">[number]>;

/** What failed logins lead to. */
export class Lockout extends resource<Section<"lockout">>("Lockout") {}
export type LockoutArgs = Args<Section<"lockout">>;

/** How long logins last. */
export class Sessions extends resource<Section<"sessions">>("Sessions") {}
export type SessionsArgs = Args<Section<"sessions">>;

/** The notice shown before a login. */
export class LoginBanner extends resource<Section<"loginBanner">>("LoginBanner") {}
export type LoginBannerArgs = Args<Section<"loginBanner">>;

/** Whether the array gives out access tokens, and for how long. */
export class AccessTokens extends resource<Section<"accessTokens">>("AccessTokens") {}
export type AccessTokensArgs = Args<Section<"accessTokens">>;

/** HTTP Basic logins to the REST API. */
export class BasicAuthentication extends resource<Section<"basicAuthentication">>("BasicAuthentication") {}
export type BasicAuthenticationArgs = Args<Section<"basicAuthentication">>;
