// The list of controllers, their management ports, SNMP, and what the web servers offer for TLS. All of it is read-only.
import { isIP } from "node:net";
import { inReplyOrder } from "../array/assumptions.js";
import type { NetworkServices } from "../array/configuration.js";
import { controllerRefOf, offersTls13, type Controller } from "../array/model.js";
import { everyRole, type Role } from "../array/roles.js";
import { ok, system, type Answer, type Call, type Operation } from "../web/operation.js";

const tls12Ciphers = ["TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384", "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256"];
const tls13Ciphers = ["TLS_AES_256_GCM_SHA384", "TLS_AES_128_GCM_SHA256"];

/** The API's words for where a controller learns its NTP or DNS servers. */
const acquisitionTypes = { disabled: "disabled", static: "stat", dhcp: "dhcp" };

/** Security admin alone is not enough to read about the hardware. */
const hardwareReaders: Role[] = ["root.admin", "storage.admin", "support.admin", "storage.monitor"];

export const controllerOperations: Operation[] = [
  {
    method: "GET",
    path: `${system}/controllers`,
    roles: hardwareReaders,
    handle: ({ array }) => ok(inReplyOrder(array.assumptions, array.controllers).map(describeController)),
  },
  {
    method: "GET",
    path: `${system}/configuration/ethernet-interfaces`,
    roles: ["root.admin", "storage.admin", "storage.monitor"],
    handle: ({ array }) => ok(inReplyOrder(array.assumptions, array.controllers).map(describeManagementPort)),
  },
  { method: "GET", path: `${system}/snmp`, roles: hardwareReaders, handle: describeSnmp },
  { method: "GET", path: "/settings/tls-params", needs: "tlsParameters", roles: everyRole, handle: listTlsParameters },
];

function describeController(controller: Controller): object {
  const { id, position, array } = controller;
  const ssh = array.configuration.ssh[id];
  const isDown = array.faults.down.has(id);
  return {
    id: controllerRefOf(controller),
    controllerRef: controllerRefOf(controller),
    active: !isDown,
    status: isDown ? "failed" : "optimal",
    physicalLocation: { slot: position, label: id.toUpperCase() },
    appVersion: array.release.controllerVersion,
    bootVersion: array.release.controllerVersion,
    modelName: "sim-array",
    networkSettings: {
      remoteAccessEnabled: ssh.enabled,
      ...(array.release.features.includes("sshSettings") && { sshKeyAndPasswordRequired: ssh.requireKeyAndPassword }),
      ...describeServices(array.configuration.network[id]),
    },
  };
}

function describeManagementPort(controller: Controller): object {
  const { id, position, array } = controller;
  const interfaceRef = `28${controllerRefOf(controller).slice(2)}`;
  return {
    id: interfaceRef,
    interfaceRef,
    interfaceName: "wan0",
    channel: 1,
    controllerRef: controllerRefOf(controller),
    controllerSlot: position,
    linkStatus: array.faults.down.has(id) ? "down" : "up",
    rloginEnabled: array.configuration.ssh[id].enabled,
    ipv4Enabled: true,
    ipv4Address: "127.0.0.1",
    ipv4SubnetMask: "255.0.0.0",
    ipv4AddressConfigMethod: "configStatic",
    ipv6Enabled: false,
    ...describeServices(array.configuration.network[id]),
  };
}

/** Servers that came by DHCP are listed apart from those that someone entered. */
function describeServices({ dns, ntp }: NetworkServices): object {
  return {
    dnsProperties: {
      acquisitionProperties: {
        dnsAcquisitionType: acquisitionTypes[dns.source],
        dnsServers: dns.source === "dhcp" ? [] : dns.servers.map(describeIpAddress),
      },
      dhcpAcquiredDnsServers: dns.source === "dhcp" ? dns.servers.map(describeIpAddress) : [],
    },
    ntpProperties: {
      acquisitionProperties: {
        ntpAcquisitionType: acquisitionTypes[ntp.source],
        ntpServers: ntp.source === "dhcp" ? [] : ntp.servers.map(describeHost),
      },
      dhcpAcquiredNtpServers: ntp.source === "dhcp" ? ntp.servers.map(describeIpAddress) : [],
    },
  };
}

function describeIpAddress(address: string): object {
  return isIP(address) === 6
    ? { addressType: "ipv6", ipv6Address: address }
    : { addressType: "ipv4", ipv4Address: address };
}

function describeHost(host: string): object {
  return isIP(host)
    ? { addrType: "ipvx", ipvxAddress: describeIpAddress(host) }
    : { addrType: "domainName", domainName: host };
}

/** Community names and passwords come unmasked, as a real array's may. */
function describeSnmp({ array }: Call): Answer {
  const { communities, usmUsers } = array.configuration.snmp;
  const describe = (entries: object[], kind: string): object[] =>
    inReplyOrder(
      array.assumptions,
      entries.map((entry, index) => ({
        id: `${kind}-${index + 1}`,
        permissions: "readOnly",
        trapDestinations: [],
        ...entry,
      })),
    );
  return ok({
    sysName: "",
    sysLocation: "",
    sysContact: "",
    communities: describe(communities, "community"),
    ...(array.release.features.includes("snmpUsers") && { usmUsers: describe(usmUsers, "user") }),
  });
}

function listTlsParameters({ array }: Call): Answer {
  return offersTls13(array)
    ? ok({ protocols: ["TLSv1.3", "TLSv1.2"], ciphers: [...tls13Ciphers, ...tls12Ciphers] })
    : ok({ protocols: ["TLSv1.2"], ciphers: tls12Ciphers });
}
