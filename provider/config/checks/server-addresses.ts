// Checks of the addresses that an array connects to: its directory servers and its syslog targets.
import { isIPv6 } from "node:net";

const label = /^(?!-)[\w-]{1,63}(?<!-)$/;
const maxNameLength = 253;

/** Why this cannot be one host's name or address, if it cannot. The text is never quoted, since it may hold a password. */
export function whyNotHost(host: string): string | undefined {
  if (host.includes(":") && isIPv6(host.replace(/^\[(.*)\]$/, "$1"))) return undefined;
  if (/[,;]/.test(host)) return "This names several hosts, and the array takes one. Give each an entry of its own.";
  // A URL's parser has turned every character beyond ASCII into % escapes.
  if (/[^\w.-]/.test(host)) {
    return "A host name holds only A to Z, digits, hyphens and dots. Type it again, in its xn-- form if it has other letters.";
  }
  const labels = host.replace(/\.$/, "").split(".");
  if (/^\d+$/.test(labels.at(-1) ?? "")) {
    const isIPv4 = labels.length === 4 && labels.every((each) => /^\d{1,3}$/.test(each) && Number(each) <= 255);
    return isIPv4 ? undefined : "This is not an IPv4 address. Give four numbers from 0 to 255, or a host name.";
  }
  if (host.length <= maxNameLength + 1 && labels.every((each) => label.test(each))) return undefined;
  return "This is not a host name. Each part between dots has 1 to 63 characters, and no hyphen at either end.";
}

/** The ports of LDAP and of Active Directory's global catalog. */
const ldapPorts = [
  { ldap: "389", ldaps: "636" },
  { ldap: "3268", ldaps: "3269" },
];

export function slipInLdapPort({ protocol, hostname, port }: URL): string | undefined {
  const secure = protocol === "ldaps:";
  const pair = ldapPorts.find(({ ldap, ldaps }) => port === (secure ? ldap : ldaps));
  if (!pair) return undefined;
  const cause = `Port ${port} is for ${secure ? "LDAP without TLS" : "LDAPS"}, so ${protocol}// will probably not connect.`;
  return `${cause} Write ldaps://${hostname}:${pair.ldaps}, or without encryption ldap://${hostname}:${pair.ldap}.`;
}

export function slipInSyslogPort(protocol: string, port: number): string | undefined {
  if (protocol === "tls" && (port === 514 || port === 601)) {
    return `Port ${port} is for syslog without TLS, so the handshake will probably fail. TLS usually has 6514.`;
  }
  if (protocol !== "tls" && port === 6514) {
    return `Port 6514 is for syslog over TLS, and the protocol is ${protocol}, so records will probably be lost. Write \`protocol: tls\`.`;
  }
  return undefined;
}
