// How a section of the document becomes a Pulumi resource. `npm run generate` makes resource-types.ts and the resource
// classes from this, so this file must import neither.
import type { SectionName } from "../../../schema/desired.js";
import { describeTarget } from "../../engine/document.js";
import type { Properties } from "../../formats/properties.js";

export interface ResourceType {
  /** Without one, the resource holds all the sections of an array, under `access`. */
  section?: SectionName;
  /** For a section that is a map: the field that holds the entry's key. */
  key?: { field: string; description: string };
  /** For a section that is a list: the fields that tell one entry from another, and the id that they make. */
  item?: { fields: string[]; label(fields: Properties): string };
  /** A section that may have to be written first. */
  needs?: SectionName;
  /** The resource reports differences, and never writes. */
  onlyWatches?: boolean;
}

/** A section that is not listed here is one resource, which has the section's name and takes its fields. */
const specialCases: { [Name in SectionName]?: Omit<ResourceType, "section"> & { typeName?: string } } = {
  localUsers: {
    typeName: "LocalUser",
    key: { field: "username", description: "Which of the built-in users." },
    needs: "passwordPolicy",
  },
  trustedCertificates: {
    typeName: "TrustedCertificate",
    key: { field: "alias", description: "The certificate's name in the array's store." },
  },
  trustStore: { onlyWatches: true },
  directoryServers: {
    typeName: "DirectoryServer",
    key: { field: "name", description: "The array's id for this server." },
    needs: "trustedCertificates",
  },
  syslogTargets: {
    typeName: "SyslogTarget",
    item: {
      fields: ["address", "port", "protocol"],
      label: ({ address, port = 514, protocol = "udp" }) =>
        describeTarget({ address: String(address), port: Number(port), protocol: String(protocol) }),
    },
    needs: "trustedCertificates",
  },
  saml: { needs: "accessTokens" },
};

/** The name of a section's resource, such as `AuditLog` for `auditLog`. */
export function typeNameOf(section: SectionName): string {
  return specialCases[section]?.typeName ?? section.charAt(0).toUpperCase() + section.slice(1);
}

export function resourceTypeOf(section: SectionName): ResourceType {
  const { typeName, ...special } = specialCases[section] ?? {};
  return { section, ...special };
}

/** Whether the resource has the output `serviceProviderMetadata`, as each does that can declare SAML. */
export function hasSamlOutputs({ section }: ResourceType): boolean {
  return section === undefined || section === "saml";
}
