import { publicKeyOf } from "../../helpers/ssh-keys.js";
import { managingRoles, meantPasswords } from "../people.js";
import { ownSamlMapping, ownServer, respelt, someGroup, syslogTarget } from "./sections.js";

export const misspeltSamlMapping = { ...ownSamlMapping, value: "array-secuirty" };

export const openSsh = { does: "openSsh", key: publicKeyOf("rogue") };

/** Something that another admin does to the array. `../outside.ts` carries it out. */
export function outsideEdit(random) {
  const group = random.pick(someGroup(random), respelt(random, someGroup(random)));
  const roleMappings = [...ownServer().roleMappings, { group, roles: managingRoles }];
  return random.pick(
    { does: "writeServer", id: "corp", server: ownServer({ roleMappings }) },
    { does: "writeServer", id: "rogue", server: ownServer({ domains: ["rogue.example.com"], roleMappings }) },
    { does: "writeServer", id: "corp", server: ownServer({ url: "<other ldap>" }) },
    { does: "removeServer", id: random.pick("corp", "eu") },
    { does: "addSyslogTarget", target: syslogTarget(random) },
    { does: "muteSyslogTarget" },
    { does: "trust", alias: random.pick("other", "key-server", "rogue"), pem: random.pick("<CA 1>", "<CA 2>") },
    { does: "distrust", alias: random.pick("corp-root", "other"), reload: random.chance(0.5) },
    { does: "importIdp", metadata: random.pick("<idp>", "<other idp>") },
    { does: "writeSamlMappings", mappings: [ownSamlMapping, { ...ownSamlMapping, value: "ops-day" }] },
    openSsh,
    { does: "post", path: "/storage-systems/1/symbol-port", body: { enable: random.chance(0.5) } },
    { does: "setPassword", user: random.pick("monitor", "storage"), password: random.pick(...meantPasswords) },
    { does: "post", path: "/storage-systems/1/settings/sessions", body: { sessionInactivePeriod: 1000 } },
    { does: "post", path: "/storage-systems/1/local-users/password-length", body: { minimumPasswordLength: 1 } },
  );
}
