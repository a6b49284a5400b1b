"""One array, and who can log in to it. The plugin must be on the PATH, as docs/plugin.md describes.

Put your arrays' CA and your directory's CA beside this file, and set arrayPassword and bindPassword with
`pulumi config set --secret`. The program names the plugin's types by their tokens, so it needs no generated SDK.
"""

from pathlib import Path

import pulumi

config = pulumi.Config()
password = config.require_secret("arrayPassword")

provider = pulumi.ProviderResource(
    "santricity",
    "lab-01",
    {
        "controllers": ["https://lab-01-a.example.com:8443", "https://lab-01-b.example.com:8443"],
        # To rotate admin's password, change arrayPassword, and set previousPassword to the old one for one `up`.
        "auth": {"password": password, "previous_password": config.get_secret("previousPassword")},
        "tls": {"ca": Path("arrays.pem").read_text()},
    },
)

access = {
    "password_policy": {"minimum_length": 15},
    "local_users": {"admin": {"password": password}},
    "trusted_certificates": {"corp_root": {"pem": Path("corp-root.pem").read_text()}},
    # These two lists are complete: a server or a target that someone adds is drift.
    "directory_servers": {
        "corp": {
            "url": "ldaps://dc1.corp.example.com:636",
            "domains": ["corp.example.com"],
            "bind": {
                "user": "CN=array-bind,OU=Service,DC=corp,DC=example,DC=com",
                "password": config.require_secret("bindPassword"),
            },
            "search_base": "DC=corp,DC=example,DC=com",
            "role_mappings": [
                {
                    "group": "CN=Security Admins,OU=Groups,DC=corp,DC=example,DC=com",
                    "roles": ["security.admin", "storage.monitor"],
                },
            ],
        },
    },
    "syslog_targets": [{"address": "siem.example.com", "port": 6514, "protocol": "tls"}],
}

# A property whose value is None becomes an output.
array = pulumi.CustomResource(
    "santricity:index:ArrayAccess",
    "lab-01",
    {"access": access, "wwn": None},
    pulumi.ResourceOptions(provider=provider),
)

# The array's WWN among the arguments makes the function wait until the array has been written.
who = pulumi.runtime.invoke_output(
    "santricity:index:getAccess",
    {"access": access, "wwn": array.wwn},
    pulumi.InvokeOutputOptions(provider=provider),
)

pulumi.export("wwn", array.wwn)
roles = who.apply(lambda answer: {person["name"]: person["roles"] for person in answer["people"]})
# Pulumi takes the answer for a secret, since the arguments hold passwords. The answer itself holds none.
pulumi.export("roles", pulumi.Output.unsecret(roles))
