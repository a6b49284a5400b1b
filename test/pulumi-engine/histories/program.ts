/* A Pulumi program as plain data, and what Pulumi calls its parts. `source.ts` turns it into files. */

export interface Program {
  resources: Resource[];
  /** The name of the plugin's provider resource. Default: `lab`. */
  provider?: string;
  /** The connection leads to an array that the stack has never managed. */
  pointsAtOtherArray?: boolean;
  /** Dotted paths in the sections, whose values are unknown during a preview, like the output of a new resource. */
  unknown?: string[];
}

export interface Resource {
  name: string;
  type: string;
  frontEnd: "dynamic" | "plugin";
  /** What it declares, in the shape of a document's sections. A single resource has one section, with one entry. */
  access: object;
  /** Its `ignoreChanges`, as dotted paths in `access`. */
  ignored?: string[];
  /** The keys that it tells the plugin are left out on purpose. */
  omitted?: string[];
  protect?: boolean;
  retainOnDelete?: boolean;
}

/** For each section: the type of its single resource, and the field that holds an entry's key. */
export const singleTypes = {
  passwordPolicy: { type: "PasswordPolicy" },
  localUsers: { type: "LocalUser", key: "username" },
  trustedCertificates: { type: "TrustedCertificate", key: "alias" },
  directoryServers: { type: "DirectoryServer", key: "name" },
  syslogTargets: { type: "SyslogTarget" },
  saml: { type: "Saml" },
  auditLog: { type: "AuditLog" },
  lockout: { type: "Lockout" },
  sessions: { type: "Sessions" },
  loginBanner: { type: "LoginBanner" },
  legacyInterface: { type: "LegacyInterface" },
  ssh: { type: "Ssh" },
};

/** The array's name in an AccessDocument. */
export const arrayName = "lab";

const urnPrefix = "urn:pulumi:test::test::";
const documentType = "santricity-access:index:AccessDocument";

/** Whether the resource stands for a whole array, so that its lists are complete. */
export function isWhole({ type }) {
  return type === "AccessDocument" || type === "ArrayAccess";
}

/** The URN of the resource that writes. For a document, that is the child for its array. */
export function urnOf({ name, type, frontEnd }) {
  if (frontEnd === "plugin") return `${urnPrefix}santricity:index:${type}::${name}`;
  if (type !== "AccessDocument") return `${urnPrefix}pulumi-nodejs:dynamic/santricity:${type}::${name}`;
  return `${urnPrefix}${documentType}$pulumi-nodejs:dynamic/santricity:ArrayAccess::${name}/${arrayName}`;
}

/** All that `--target` has to name for this resource to be created, updated or deleted. */
export function targetsFor(resource) {
  const component = resource.type === "AccessDocument" ? [`${urnPrefix}${documentType}::${resource.name}`] : [];
  return [urnOf(resource), ...component];
}

export function providerUrnOf({ provider = "lab" }) {
  return `${urnPrefix}pulumi:providers:santricity::${provider}`;
}

/** The sections of several resources, as one document would have them. */
export function accessOf(resources) {
  const access = {};
  for (const [section, value] of resources.flatMap((resource) => Object.entries(resource.access)))
    access[section] = Array.isArray(value) ? [...(access[section] ?? []), ...value] : { ...access[section], ...value };
  return access;
}

/** One single resource for each entry of the sections. Each takes those of the `ignored` paths that lead into it. */
export function singlesFor(access, frontEnd, ignored = []): Resource[] {
  return Object.entries(access).flatMap(([section, value]) => {
    const { type, key } = singleTypes[section];
    const single = (name, part, path) => ({
      name,
      type,
      frontEnd,
      access: { [section]: part },
      ignored: ignored.filter((other) => other.startsWith(`${path}.`)),
    });
    if (Array.isArray(value)) return value.map((target) => single(target.address.split(".")[0], [target], section));
    if (!key) return [single(section, value, section)];
    return Object.entries(value).map(([name, entry]) => single(name, { [name]: entry }, `${section}.${name}`));
  });
}
