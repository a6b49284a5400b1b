# yaml-language-server: $schema=../../schema/access.schema.json
# A strict profile for a security team to adopt. Replace the example.com names and the certificate files, set the
# variables, and read `plan --impact` before the first apply. Afterwards `review` asks only for NTP and a client
# allow-list, which this tool does not write.
version: 1

defaults:
  # The password that admin has today. From the first apply on, the declared ADMIN_PASSWORD is tried first.
  auth: { username: admin, password: { env: ARRAY_PASSWORD } }
  # Verified against your own CA. Controllers with their factory certificates need `fingerprints` instead, until
  # the first apply has installed those below.
  tls: { ca: { file: arrays.pem } }
  profiles: [hardened]

profiles:
  hardened:
    # NetApp recommends 15 or more. It binds only new passwords, which is why all five are set below.
    passwordPolicy: { minimumLength: 15 }

    # Every local user gets a password, also those that nobody uses. None can be removed, and an array reports an empty
    # password, which works, just as it reports none. So only a password shows that the account is shut, and `review`
    # does not pass the rule of 15 characters without. Keep them in a vault: they are the way in while the directory is down.
    localUsers:
      admin: { password: { env: ADMIN_PASSWORD } }
      security: { password: { env: SECURITY_PASSWORD } }
      storage: { password: { env: STORAGE_PASSWORD } }
      support: { password: { env: SUPPORT_PASSWORD } }
      monitor: { password: { env: MONITOR_PASSWORD } }

    # Vouches for the directory and the syslog server. To change CA, add the new one first, and in a later change mark
    # the old one `absent: true`.
    trustedCertificates:
      corp-root: { pem: { file: corp-root.pem } }
    # To remove every other CA that someone installed, first list those that an external key server needs:
    # trustStore: { exclusive: true, keep: [key-server-ca] }

    # The complete list: any other directory server is drift.
    directoryServers:
      corp:
        # Plain ldap:// would send every password over the network in clear.
        url: ldaps://dc1.corp.example.com:636
        domains: [corp.example.com]
        bind:
          user: CN=array-bind,OU=Service,DC=corp,DC=example,DC=com
          password: { env: BIND_PASSWORD }
        searchBase: DC=corp,DC=example,DC=com
        # Literal groups only: a pattern also lets in whoever can create a group with a matching name.
        # Security and storage duties are kept apart, and everyone needs Monitor.
        roleMappings:
          - group: CN=Security Admins,OU=Groups,DC=corp,DC=example,DC=com
            roles: [security.admin, storage.monitor]
          - group: CN=Storage Admins (EU),OU=Groups,DC=corp,DC=example,DC=com
            roles: [storage.admin, storage.monitor]

    # Makes it drift if someone enables SAML, or prepares mappings for it.
    saml: { enabled: false, roleMappings: [] }

    # Reads are recorded too. The syslog server keeps the history, so a full log overwrites and shuts nobody out.
    auditLog: { level: all, fullPolicy: overWrite, maxRecords: 50000, warningThresholdPercent: 80 }
    syslogTargets:
      - { address: siem.example.com, port: 6514, protocol: tls }

    # By address: counted by user, anyone could lock admin out on purpose.
    lockout: { mode: ip, maxAttempts: 5, minutes: 15 }

    # The shortest time that the array allows.
    sessions: { idleMinutes: 15 }

    loginBanner:
      text: Authorized use only. Activity on this system is recorded.

    # A token keeps its roles after its user has left the group. Turn tokens on only where SAML makes them necessary.
    accessTokens: { maxDays: 0 }

    # Check first that no script depends on HTTP Basic. NetApp's Ansible modules do.
    basicAuthentication: { enabled: false }

    # SYMbol is not encrypted. Check first that you use no SMI-S, OnCommand Insight, legacy CLI or mirroring.
    legacyInterface: { enabled: false }

    # SSH is for NetApp Support. Turn it on in the `access` of one array while they need it.
    ssh: { enabled: false }

    # Turn this on only with an OCSP responder that is always reachable: without one, LDAPS logins and TLS syslog stop.
    certificateRevocation: { enabled: false }

arrays:
  lab-01:
    controllers: [https://lab-01-a.example.com:8443, https://lab-01-b.example.com:8443]
    access:
      # Signed by the CA in arrays.pem. To renew them, replace the files and apply. Keep the keys out of version control.
      serverCertificates:
        a: { certificate: { file: lab-01-a.pem }, privateKey: { file: lab-01-a.key } }
        b: { certificate: { file: lab-01-b.pem }, privateKey: { file: lab-01-b.key } }

# NetApp recommends SAML, but enabling it cannot be undone and takes a login in a browser: see docs/saml.md.
waivers:
  - rule: saml
    reason: People log in through the directory until the identity provider is ready.
    until: 2027-12-31
