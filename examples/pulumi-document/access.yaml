# Put your arrays' CA, your directory's CA and your identity provider's metadata beside this file.
version: 1
profiles:
  baseline:
    passwordPolicy: { minimumLength: 15 }
    localUsers:
      monitor: { password: { env: MONITOR_PASSWORD } }
    trustedCertificates:
      corp-root: { pem: { file: corp-root.pem } }
    directoryServers:
      corp:
        url: ldaps://dc1.corp.example.com:636
        domains: [corp.example.com]
        bind:
          user: CN=array-bind,OU=Service,DC=corp,DC=example,DC=com
          password: { env: BIND_PASSWORD }
        searchBase: DC=corp,DC=example,DC=com
        roleMappings:
          - group: CN=Security Admins,OU=Groups,DC=corp,DC=example,DC=com
            roles: [security.admin, storage.monitor]
    saml:
      identityProvider: { metadata: { file: idp-metadata.xml } }
      roleMappings:
        - { attribute: memberOf, value: array-security, roles: [security.admin, storage.monitor] }
    auditLog: { level: all }
    syslogTargets:
      - { address: siem.example.com, port: 6514, protocol: tls }
arrays:
  lab-01:
    controllers: [https://lab-01-a.example.com:8443, https://lab-01-b.example.com:8443]
    auth: { username: admin, password: { env: ARRAY_PASSWORD } }
    tls: { ca: { file: arrays.pem } }
    profiles: [baseline]
    access:
      saml: { serviceProviders: { a: lab-01-a.example.com, b: lab-01-b.example.com } }
