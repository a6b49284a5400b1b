// The program of the checkout's Pulumi.yaml. It gives one profile to every array of a running `sim --write sim.yaml`.
import { existsSync, readFileSync } from "node:fs";
import * as pulumi from "@pulumi/pulumi";
import * as santricity from "santricity-access";
import { parse } from "yaml";

const simFile = new URL("../../sim.yaml", import.meta.url);
if (!existsSync(simFile)) {
  throw new pulumi.RunError("There is no sim.yaml. Start `npx santricity-access sim --write sim.yaml` first.");
}

const baseline = {
  passwordPolicy: { minimumLength: 15 },
  directoryServers: {
    corp: {
      url: "ldap://directory.sim.test:389",
      domains: ["corp.example.com"],
      bind: { user: "CN=array-bind,OU=Service,DC=corp,DC=example,DC=com", password: "sim-bind-password" },
      searchBase: "DC=corp,DC=example,DC=com",
      roleMappings: [
        {
          group: "CN=Security Admins,OU=Groups,DC=corp,DC=example,DC=com",
          roles: ["security.admin", "storage.monitor"],
        },
        { groupPattern: "CN=ops-.*", roles: ["storage.monitor"] },
      ],
    },
  },
  auditLog: { level: "all" },
  syslogTargets: [{ address: "siem.example.com" }],
  loginBanner: { text: "Authorized use only." },
};

const fleet = new santricity.AccessDocument("sim", {
  document: {
    version: 1,
    profiles: { baseline },
    defaults: { profiles: ["baseline"] },
    arrays: parse(readFileSync(simFile, "utf8")).arrays,
  },
});

export const arrays = fleet.arrays;
