import type { SectionName } from "../../../schema/desired.js";
import { describeTarget } from "../../resources/syslog-targets.js";
import type { Properties } from "./properties.js";

export interface ResourceType {
  /** Without one, the resource holds all the sections of an array, under `access`. */
  section?: SectionName;
  /** For a section that is a map: the field that holds the entry's key. */
  key?: { field: string; description: string };
  /** For a section that is a list: the entry's name, and the fields that make it. */
  item?: { fields: string[]; label(fields: Properties): string };
  /** A section that may have to be written first. */
  needs?: SectionName;
  /** The resource reports differences, and never writes. */
  onlyWatches?: boolean;
}

/** The resources of both the dynamic provider and the plugin, in the order in which simultaneous writes are made. */
export const resourceTypes = {
  PasswordPolicy: { section: "passwordPolicy" },
  LocalUser: {
    section: "localUsers",
    key: { field: "username", description: "Which of the built-in users." },
    needs: "passwordPolicy",
  },
  TrustedCertificate: {
    section: "trustedCertificates",
    key: { field: "alias", description: "The certificate's name in the array's store." },
  },
  TrustStore: { section: "trustStore", onlyWatches: true },
  CertificateRevocation: { section: "certificateRevocation" },
  DirectoryServer: {
    section: "directoryServers",
    key: { field: "name", description: "The array's id for this server." },
    needs: "trustedCertificates",
  },
  SyslogTarget: {
    section: "syslogTargets",
    item: {
      fields: ["address", "port", "protocol"],
      label: ({ address, port = 514, protocol = "udp" }: Properties): string =>
        describeTarget({ address: String(address), port: Number(port), protocol: String(protocol) }),
    },
    needs: "trustedCertificates",
  },
  AuditLog: { section: "auditLog" },
  Lockout: { section: "lockout" },
  Sessions: { section: "sessions" },
  LoginBanner: { section: "loginBanner" },
  BasicAuthentication: { section: "basicAuthentication" },
  AccessTokens: { section: "accessTokens" },
  Saml: { section: "saml", needs: "accessTokens" },
  /** All the sections of one array, with complete lists. An AccessDocument has one for each of its arrays. */
  ArrayAccess: {},
} as const satisfies Record<string, ResourceType>;

export type TypeName = keyof typeof resourceTypes;

export const typeNames = Object.keys(resourceTypes) as TypeName[];

export function typeNamed(name: TypeName): ResourceType {
  return resourceTypes[name];
}
