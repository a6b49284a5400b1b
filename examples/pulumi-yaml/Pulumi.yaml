# Put your arrays' CA, your directory's CA and your identity provider's metadata beside this file, and set the three
# passwords with `pulumi config set --secret`.
name: array-access
description: One resource at a time, through the provider plugin
runtime: yaml
config:
  arrayPassword: { type: string, secret: true }
  monitorPassword: { type: string, secret: true }
  bindPassword: { type: string, secret: true }
resources:
  lab-01:
    type: pulumi:providers:santricity
    properties:
      controllers: [https://lab-01-a.example.com:8443, https://lab-01-b.example.com:8443]
      auth:
        username: admin
        password: ${arrayPassword}
      tls:
        ca: { fn::readFile: ./arrays.pem }
  policy:
    type: santricity:PasswordPolicy
    properties: { minimumLength: 15 }
    options: { provider: "${lab-01}" }
  monitor:
    type: santricity:LocalUser
    properties:
      username: monitor
      password: ${monitorPassword}
    options: { provider: "${lab-01}", dependsOn: ["${policy}"] }
  corp-root:
    type: santricity:TrustedCertificate
    properties:
      alias: corp-root
      pem: { fn::readFile: ./corp-root.pem }
    options: { provider: "${lab-01}" }
  # Any other CA that someone installs is drift.
  trust:
    type: santricity:TrustStore
    properties:
      exclusive: true
      keep: ["${corp-root.alias}"]
    options: { provider: "${lab-01}" }
  corp:
    type: santricity:DirectoryServer
    properties:
      name: corp
      url: ldaps://dc1.corp.example.com:636
      domains: [corp.example.com]
      bind:
        user: CN=array-bind,OU=Service,DC=corp,DC=example,DC=com
        password: ${bindPassword}
      searchBase: DC=corp,DC=example,DC=com
      roleMappings:
        - group: CN=Security Admins,OU=Groups,DC=corp,DC=example,DC=com
          roles: [security.admin, storage.monitor]
    options: { provider: "${lab-01}", dependsOn: ["${corp-root}"] }
  siem:
    type: santricity:SyslogTarget
    properties: { address: siem.example.com, port: 6514, protocol: tls }
    options: { provider: "${lab-01}", dependsOn: ["${corp-root}"] }
  saml:
    type: santricity:Saml
    properties:
      identityProvider:
        metadata: { fn::readFile: ./idp-metadata.xml }
      serviceProviders: { a: lab-01-a.example.com, b: lab-01-b.example.com }
      roleMappings:
        - { attribute: memberOf, value: array-security, roles: [security.admin, storage.monitor] }
    options: { provider: "${lab-01}" }
  audit:
    type: santricity:AuditLog
    properties: { level: all }
    options: { provider: "${lab-01}" }
  lockout:
    type: santricity:Lockout
    properties: { maxAttempts: 5, minutes: 15 }
    options: { provider: "${lab-01}" }
  sessions:
    type: santricity:Sessions
    properties: { idleMinutes: 15 }
    options: { provider: "${lab-01}" }
  banner:
    type: santricity:LoginBanner
    properties: { text: Authorized use only. }
    options: { provider: "${lab-01}" }
  tokens:
    type: santricity:AccessTokens
    properties: { maxDays: 90 }
    options: { provider: "${lab-01}" }
  basic:
    type: santricity:BasicAuthentication
    properties: { enabled: false }
    options: { provider: "${lab-01}" }
  revocation:
    type: santricity:CertificateRevocation
    properties: { enabled: false }
    options: { provider: "${lab-01}" }
outputs:
  serviceProviderMetadata: ${saml.serviceProviderMetadata}
