# yaml-language-server: $schema=../../schema/access.schema.json
# Twelve arrays of three teams, on firmware from 11.5 to 12.0. The secrets are in a vault: see docs/vaults.md.
version: 1

defaults:
  # Each array has a password of its own, such as arrays/db-01.
  auth: { username: admin, password: { secret: "arrays/{array}" } }
  tls: { ca: { file: arrays.pem } }
  # Older firmware lacks these sections, and gets the rest of the baseline.
  whereSupported: [lockout, accessTokens]

profiles:
  baseline:
    passwordPolicy: { minimumLength: 15 }
    lockout: { mode: ip, maxAttempts: 5, minutes: 15 }
    accessTokens: { maxDays: 0 }
    sessions: { idleMinutes: 15 }
    trustedCertificates:
      corp-root: { pem: { file: corp-root.pem } }
    directoryServers:
      corp:
        url: ldaps://dc1.corp.example.com:636
        domains: [corp.example.com]
        bind:
          user: CN=array-bind,OU=Service,DC=corp,DC=example,DC=com
          password: { secret: directory/array-bind }
        searchBase: DC=corp,DC=example,DC=com
        roleMappings:
          - group: CN=Security Admins,OU=Groups,DC=corp,DC=example,DC=com
            roles: [security.admin, storage.monitor]
      # The second domain controller has all of corp, including what the teams add below.
      corp-2: { sameAs: corp, url: "ldaps://dc2.corp.example.com:636" }

  # Each team adds its own group. `roleMappings` here would replace the baseline's, and with it every Security admin.
  databases:
    directoryServers:
      corp:
        extraRoleMappings:
          - { group: "CN=DBA,OU=Groups,DC=corp,DC=example,DC=com", roles: [storage.admin, storage.monitor] }
  backup:
    directoryServers:
      corp:
        extraRoleMappings:
          - { group: "CN=Backup,OU=Groups,DC=corp,DC=example,DC=com", roles: [storage.admin, storage.monitor] }
  research:
    directoryServers:
      corp:
        extraRoleMappings:
          - { group: "CN=Research,OU=Groups,DC=corp,DC=example,DC=com", roles: [storage.monitor] }

arrays:
  db-01: { controllers: [db-01-a.example.com, db-01-b.example.com], profiles: [baseline, databases] }
  db-02: { controllers: [db-02-a.example.com, db-02-b.example.com], profiles: [baseline, databases] }
  db-03: { controllers: [db-03-a.example.com, db-03-b.example.com], profiles: [baseline, databases] }
  db-04: { controllers: [db-04-a.example.com, db-04-b.example.com], profiles: [baseline, databases] }
  backup-01: { controllers: [backup-01-a.example.com, backup-01-b.example.com], profiles: [baseline, backup] }
  backup-02: { controllers: [backup-02-a.example.com, backup-02-b.example.com], profiles: [baseline, backup] }
  backup-03: { controllers: [backup-03-a.example.com, backup-03-b.example.com], profiles: [baseline, backup] }
  backup-04: { controllers: [backup-04-a.example.com, backup-04-b.example.com], profiles: [baseline, backup] }
  lab-01: { controllers: [lab-01-a.example.com, lab-01-b.example.com], profiles: [baseline, research] }
  lab-02: { controllers: [lab-02-a.example.com, lab-02-b.example.com], profiles: [baseline, research] }
  lab-03: { controllers: [lab-03-a.example.com, lab-03-b.example.com], profiles: [baseline, research] }
  lab-04: { controllers: [lab-04-a.example.com, lab-04-b.example.com], profiles: [baseline, research] }

rollout:
  - { name: lab, arrays: ["lab-*"] }
  - { name: backup, arrays: ["backup-*"] }
  - { name: databases, arrays: ["db-*"], atOnce: 1 }
