// Put your arrays' CA, your directory's CA and your identity provider's metadata beside this file, and run
// `pulumi config set --secret bindPassword`.
import * as pulumi from "@pulumi/pulumi";
import * as santricity from "santricity-access";

const config = new pulumi.Config();

const array: santricity.Connection = {
  controllers: ["https://lab-01-a.example.com:8443", "https://lab-01-b.example.com:8443"],
  auth: { username: "admin", password: { env: "ARRAY_PASSWORD" } },
  tls: { ca: { file: "arrays.pem" } },
};

const policy = new santricity.PasswordPolicy("policy", { array, minimumLength: 15 });
new santricity.LocalUser(
  "monitor",
  { array, username: "monitor", password: { env: "MONITOR_PASSWORD" } },
  { dependsOn: policy },
);

const root = new santricity.TrustedCertificate("corp-root", {
  array,
  alias: "corp-root",
  pem: { file: "corp-root.pem" },
});
// Any other CA that someone installs is drift.
new santricity.TrustStore("trust", { array, exclusive: true, keep: [root.alias] });
new santricity.DirectoryServer(
  "corp",
  {
    array,
    name: "corp",
    url: "ldaps://dc1.corp.example.com:636",
    domains: ["corp.example.com"],
    bind: {
      user: "CN=array-bind,OU=Service,DC=corp,DC=example,DC=com",
      password: config.requireSecret("bindPassword"),
    },
    searchBase: "DC=corp,DC=example,DC=com",
    roleMappings: [
      { group: "CN=Security Admins,OU=Groups,DC=corp,DC=example,DC=com", roles: ["security.admin", "storage.monitor"] },
    ],
  },
  { dependsOn: root },
);
new santricity.SyslogTarget(
  "siem",
  { array, address: "siem.example.com", port: 6514, protocol: "tls" },
  { dependsOn: root },
);

const saml = new santricity.Saml("saml", {
  array,
  identityProvider: { metadata: { file: "idp-metadata.xml" } },
  serviceProviders: { a: "lab-01-a.example.com", b: "lab-01-b.example.com" },
  roleMappings: [{ attribute: "memberOf", value: "array-security", roles: ["security.admin", "storage.monitor"] }],
});

new santricity.AuditLog("audit", { array, level: "all" });
new santricity.Lockout("lockout", { array, maxAttempts: 5, minutes: 15 });
new santricity.Sessions("sessions", { array, idleMinutes: 15 });
new santricity.LoginBanner("banner", { array, text: "Authorized use only." });
new santricity.AccessTokens("tokens", { array, maxDays: 90 });
new santricity.BasicAuthentication("basic", { array, enabled: false });
new santricity.CertificateRevocation("revocation", { array, enabled: false });

export const minimumLength = policy.minimumLength;
export const serviceProviderMetadata = saml.serviceProviderMetadata;
