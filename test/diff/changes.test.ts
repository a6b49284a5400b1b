import { makeCa } from "../helpers/certificates.js";
import { run, useFolder } from "../helpers/command.js";
import { parsePublished } from "../helpers/published-schemas.js";
import { publicKeyOf } from "../helpers/ssh-keys.js";

const admins = { group: "CN=Admins,DC=corp", roles: ["storage.monitor"] };
const corp = {
  url: "ldaps://dc1.corp:636",
  domains: ["corp", "corp.example"],
  bind: { user: "CN=bind,DC=corp", password: { env: "BIND" } },
  searchBase: "DC=corp",
  roleMappings: [admins],
};
const entry = (name: string, more = {}) => ({ [name]: { controllers: [`${name}.example`], ...more } });
const fleet = (base = {}, more = {}) => ({
  version: 1,
  defaults: { auth: { password: { env: "ADMIN" } }, profiles: ["base"] },
  profiles: { base },
  arrays: entry("a"),
  ...more,
});

function diff(before, after, format = "text") {
  return run(["diff", "old.yaml", "new.yaml", "--format", format], {
    cwd: useFolder({ "old.yaml": before, "new.yaml": after }),
  });
}

async function groupsOf(before, after) {
  const { code, stdout, stderr } = await diff(before, after, "json");
  expect({ code, stderr }).toMatchObject({ code: 2 });
  return parsePublished("diff", stdout).groups;
}

async function changesOf(before, after) {
  const [{ changes }] = await groupsOf(before, after);
  return changes.map(({ action, resource, entry }) => [action, resource, entry].filter(Boolean).join(" ")).sort();
}

test("merges profiles, and groups the arrays by equal changes", async () => {
  const arrays = { ...entry("a"), ...entry("b"), ...entry("own", { access: { lockout: { minutes: 1 } } }) };
  const groups = await groupsOf(
    fleet({ lockout: { minutes: 10 } }, { arrays: { ...arrays, ...entry("gone") } }),
    fleet({ lockout: { minutes: 5 } }, { arrays: { ...arrays, ...entry("new") } }),
  );
  expect(groups).toMatchObject([
    { arrays: ["a", "b"], changes: [{ resource: "lockout", differences: [{ field: "minutes", from: 10, to: 5 }] }] },
    { arrays: ["new"], status: "added", changes: [{ resource: "connection" }, { resource: "lockout" }] },
    { arrays: ["gone"], status: "removed" },
    { arrays: ["own"], status: "unchanged" },
  ]);
});

test("a respelling is no difference", async () => {
  const [one, two, keys] = [await makeCa(), await makeCa(), ["x", "y"].map(publicKeyOf)];
  const before = {
    directoryServers: { corp },
    syslogTargets: [{ address: "::1" }, { address: "log" }],
    loginBanner: { text: "Keep\nout" },
    trustedCertificates: { root: { pem: `${one.pem}\n${two.pem}` } },
    ssh: { enabled: true, authorizedKeys: keys },
  };
  const roleMappings = [{ group: "cn=admins,dc=corp", ignoreCase: true, roles: ["Monitor"] }];
  const access = {
    directoryServers: { CORP: { ...corp, url: "ldaps://DC1.corp", domains: "corp.example, corp", roleMappings } },
    syslogTargets: [{ address: "LOG", port: 514, protocol: "UDP" }, { address: "0:0::1" }],
    loginBanner: { text: "Keep\r\nout\n" },
    trustedCertificates: { Root: { pem: `${two.pem}\n${one.pem}` } },
    ssh: { enabled: "yes", authorizedKeys: keys.toReversed().join("\n") },
    lockout: {},
  };
  const arrays = { a: { controllers: "https://a.example:8443/", timeoutSeconds: 30, access } };
  const { code, stdout } = await diff(fleet(before), fleet({}, { arrays }));
  expect(stdout).toContain("1 array: 1 unchanged.");
  expect(code).toBe(0);
});

test("tells what stops being managed from what is removed", async () => {
  const before = fleet({
    directoryServers: { corp },
    syslogTargets: [{ address: "log" }],
    lockout: { minutes: 1, maxAttempts: 3 },
    loginBanner: { text: "Keep out" },
    trustedCertificates: { root: { pem: (await makeCa()).pem } },
  });
  expect(await changesOf(before, fleet({ lockout: { minutes: 1 } }))).toEqual(
    ["directoryServers", "lockout", "loginBanner", "syslogTargets", "trustedCertificates root"].map(
      (each) => `unmanage ${each}`,
    ),
  );
  const emptied = { directoryServers: {}, syslogTargets: [], loginBanner: { absent: true } };
  expect(await changesOf(before, fleet({ ...emptied, trustStore: { exclusive: true } }))).toEqual([
    "add trustStore",
    "remove directoryServers corp",
    "remove loginBanner",
    "remove syslogTargets udp://log:514",
    "remove trustedCertificates root",
    "unmanage lockout",
  ]);
  expect((await diff(before, fleet())).stdout).toMatch(/! syslogTargets\n +! no longer managed/);
});

test("shows where secrets would go, what references name, and who gets a role", async () => {
  const roleMappings = [{ ...admins, roles: ["storage.monitor", "security.admin"] }];
  const server = { ...corp, bind: { ...corp.bind, password: { env: "ADMIN" } }, roleMappings };
  const arrays = { a: { controllers: ["other.example"], tls: { insecure: true } } };
  const pair = [
    fleet({ directoryServers: { corp } }),
    fleet({ directoryServers: { corp: server } }, { arrays }),
  ] as const;
  for (const format of ["text", "markdown"]) {
    const { stdout } = await diff(...pair, format);
    expect(stdout).toContain("controllers: https://a.example:8443 → https://other.example:8443");
    expect(stdout).toContain("tls.insecure: false → true");
    expect(stdout).toContain("where the login and every declared secret are sent");
    expect(stdout).toContain("bind.password: { env: BIND } → { env: ADMIN }");
    expect(stdout).toMatch(/CN=Admins,DC=corp: storage.monitor → .*security.admin/);
  }
});

test("shows waves and waivers on the arrays that they concern", async () => {
  const arrays = { ...entry("a"), ...entry("b") };
  const waves = ["a", "b"].map((name) => ({ name, arrays: [name] }));
  const waivers = [{ rule: "ntp", arrays: ["b"], reason: "No server yet.", until: "2099-01-01" }];
  const groups = await groupsOf(
    fleet({}, { arrays, rollout: waves }),
    fleet({}, { arrays, rollout: waves.toReversed(), waivers }),
  );
  expect(groups).toMatchObject([
    { arrays: ["a"], changes: [{ resource: "rollout", differences: [{ field: "after", from: null, to: "b" }] }] },
    { arrays: ["b"], changes: [{ resource: "rollout" }, { resource: "waivers", entry: "ntp", action: "add" }] },
  ]);
});

test("an invalid document exits 1, and is named", async () => {
  const { code, stdout, stderr } = await diff(fleet({ lockout: { minuts: 1 } }), fleet());
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toMatch(/old\.yaml:\d+:\d+: error: .*Did you mean "minutes"/);
});
