import { useSim, useSimDirectory } from "../helpers/sim.js";
import { call, system } from "./calls.js";

const symbolPort = `${system}/symbol-port`;
const sshPath = "/ssh/enable-ssh-mfa";

async function refsBySlot(sim) {
  const { body } = await sim.request("GET", `${system}/controllers`);
  return Object.fromEntries(body.map(({ physicalLocation, controllerRef }) => [physicalLocation.slot, controllerRef]));
}

test.each(["11.5", "11.7", "11.9"])("on %s anyone reads the SYMbol switch, on either controller", async (firmware) => {
  const sim = await useSim({ firmware });
  expect((await call(sim, "GET", symbolPort)).body).toEqual({ symbolPortEnabled: true });
  await sim.request("POST", symbolPort, { enable: false });
  expect((await call(sim, "GET", symbolPort, { controller: 1 })).body).toEqual({ symbolPortEnabled: false });
});

test("12.0 has no SYMbol switch", async () => {
  const sim = await useSim({ firmware: "12.0" });
  expect((await sim.request("GET", symbolPort)).status).toBe(404);
  expect((await sim.request("POST", symbolPort, { enable: true })).status).toBe(404);
});

test.each([true, false])("with sshKeepsOmitted %s, what a write leaves out stays accordingly", async (keeps) => {
  const sim = await useSim({ assumptions: { sshKeepsOmitted: keeps } });
  const on = { enabled: true, requireKeyAndPassword: true };
  sim.restore({ ...sim.snapshot(), ssh: { a: on, b: on, authorizedKeys: "keys" } });
  const refs = await refsBySlot(sim);
  await sim.request("POST", sshPath, { enableSshMfa: [{ controllerRef: refs[2], enableSsh: false }] });
  expect(sim.snapshot().ssh).toEqual({
    a: { enabled: keeps, requireKeyAndPassword: keeps },
    b: { enabled: false, requireKeyAndPassword: keeps },
    authorizedKeys: keeps ? "keys" : "",
  });
});

test("a simplex array has the SSH switches of one controller, and refuses those of another", async () => {
  const sim = await useSim({ simplex: true });
  expect((await sim.request("GET", sshPath)).body.enableSshMfa).toHaveLength(1);
  const enableSshMfa = [{ controllerRef: (await refsBySlot(await useSim()))[2], enableSsh: true }];
  expect((await sim.request("POST", sshPath, { enableSshMfa })).status).toBe(422);
});

test("each controller's management port shows its own NTP servers", async () => {
  const sim = await useSim();
  const configuration = sim.snapshot();
  configuration.network.b.ntp = { source: "static", servers: ["ntp.example.com"] };
  sim.restore(configuration);
  const { body } = await sim.request("GET", `${system}/configuration/ethernet-interfaces`);
  expect(
    Object.fromEntries(body.map((port) => [port.controllerSlot, port.ntpProperties.acquisitionProperties])),
  ).toEqual({
    1: { ntpAcquisitionType: "disabled", ntpServers: [] },
    2: { ntpAcquisitionType: "stat", ntpServers: [{ addrType: "domainName", domainName: "ntp.example.com" }] },
  });
});

test("the TLS parameters follow the switch for TLS 1.3", async () => {
  const sim = await useSim();
  expect((await sim.request("GET", "/settings/tls-params")).body.protocols).toContain("TLSv1.3");
  await sim.request("POST", "/settings", { serverSettings: { tls13Disabled: true } });
  expect((await sim.request("GET", "/settings/tls-params")).body.protocols).toEqual(["TLSv1.2"]);
});

test.each([
  ["11.5", false],
  ["11.7", true],
  ["12.0", true],
])("on %s, SNMP users, SSH keys and the switch for TLS 1.3 exist: %s", async (firmware, exist) => {
  const sim = await useSim({ firmware });
  const user = { name: "nms", authProtocol: "sha", authPassword: "one", privProtocol: "aes128", privPassword: "two" };
  const configuration = { ...sim.snapshot(), snmp: { communities: [{ name: "hidden" }], usmUsers: [user] } };
  configuration.serverSettings.tls13Disabled = true;
  configuration.ssh.b.enabled = true;
  sim.restore(configuration);
  const read = async (path) => (await sim.request("GET", path)).body;

  const { communities, usmUsers } = await read(`${system}/snmp`);
  expect(communities).toMatchObject([{ name: "hidden" }]);
  expect({ usmUsers }).toMatchObject({ usmUsers: exist ? [user] : undefined });
  expect((await read("/settings")).serverSettings.tls13Disabled).toBe(exist ? true : undefined);
  const controllers = await read(`${system}/controllers`);
  const withSsh = controllers.filter(({ networkSettings }) => networkSettings.remoteAccessEnabled);
  expect(withSsh).toMatchObject([{ physicalLocation: { slot: 2 } }]);
  expect("sshKeyAndPasswordRequired" in withSsh[0].networkSettings).toBe(exist);
});

test("Security admin alone may not read SNMP, and Monitor may", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory, assumptions: { apiNeedsMonitor: false } });
  const statusWith = async (name) => {
    const server = {
      id: "corp",
      ldapUrl: "ldap://directory.sim.test:389",
      names: ["corp.example.com"],
      bindLookupUser: { user: "CN=array-bind,OU=Service,DC=corp,DC=example,DC=com", password: directory.bindPassword },
      searchBase: "DC=corp,DC=example,DC=com",
      userAttribute: "sAMAccountName",
      groupAttributes: ["memberOf"],
      roleMapCollection: [{ groupRegex: ".*", ignorecase: true, name }],
    };
    sim.restore({ ...sim.snapshot(), directoryServers: [server] });
    const caller = { user: "jo@corp.example.com", password: "jo-password" };
    return (await sim.request("GET", `${system}/snmp`, undefined, caller)).status;
  };
  expect(await statusWith("security.admin")).toBe(403);
  expect(await statusWith("storage.monitor")).toBe(200);
});
