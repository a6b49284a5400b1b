# yaml-language-server: $schema=../../schema/access.schema.json
# `santricity-access demo` runs this document. It puts in the simulated controllers' addresses, and provides the
# files and variables that the document names.
version: 1
profiles:
  baseline:
    passwordPolicy: { minimumLength: 15 }
    localUsers:
      monitor: { password: { env: MONITOR_PASSWORD } }
    trustedCertificates:
      corp-root: { pem: { file: corp-root.pem } }
    trustStore: { exclusive: true }
    directoryServers:
      corp:
        url: ldaps://directory.sim.test:636
        domains: [corp.example.com]
        bind:
          user: CN=array-bind,OU=Service,DC=corp,DC=example,DC=com
          password: { env: BIND_PASSWORD }
        searchBase: DC=corp,DC=example,DC=com
        roleMappings:
          - group: CN=Security Admins,OU=Groups,DC=corp,DC=example,DC=com
            roles: [security.admin, storage.monitor]
          - group: CN=Storage Admins (EU),OU=Groups,DC=corp,DC=example,DC=com
            roles: [storage.admin, storage.monitor]
          - groupPattern: CN=ops-.*
            roles: [storage.monitor]
    saml:
      identityProvider: { metadata: { file: idp-metadata.xml } }
      roleMappings:
        - { attribute: memberOf, value: array-security, roles: [security.admin, storage.monitor] }
      enabled: false
    auditLog: { level: all, maxRecords: 50000 }
    syslogTargets:
      - { address: siem.example.com, port: 6514, protocol: tls }
    lockout: { mode: ip, maxAttempts: 5, minutes: 15 }
    sessions: { idleMinutes: 15 }
    loginBanner: { text: Authorized use only. }
    accessTokens: { maxDays: 90 }
    basicAuthentication: { enabled: false }
    certificateRevocation: { enabled: false }
    legacyInterface: { enabled: false }
    ssh: { enabled: false }
arrays:
  lab-01:
    controllers: [https://lab-01-a.example.com:8443, https://lab-01-b.example.com:8443]
    auth: { username: admin, password: { env: ARRAY_PASSWORD } }
    tls: { ca: { file: arrays.pem } }
    profiles: [baseline]
    access:
      saml: { serviceProviders: { a: lab-01-a.example.com, b: lab-01-b.example.com } }
