import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeCa, makeServerCertificate, type TestCertificate } from "./certificates.js";
import { freePorts } from "./ports.js";
import { findProgram } from "./programs.js";
import { startServer, type Server } from "./slapd.js";

const PACKAGES = "rsyslog rsyslog-gnutls";
const PROPERTIES = [
  "inputname",
  "fromhost-ip",
  "protocol-version",
  "syslogfacility",
  "syslogseverity-text",
  "hostname",
  "app-name",
  "msgid",
  "msg",
];

/** Starts rsyslog on one loopback address, with a UDP, a TCP and a TLS input, and with only the RFC 5424 parser. */
export async function startRsyslog(address = "127.0.0.1") {
  const program = findProgram("rsyslogd", PACKAGES);
  const folder = await mkdtemp(join(tmpdir(), "rsyslog-"));
  const ca = await makeCa({ name: "Syslog CA" });
  const [udp, tcp, tls] = await freePorts(3);
  const ports = { udp, tcp, tls };
  const command = ["-n", "-f", join(folder, "rsyslog.conf"), "-i", "NONE"];
  let server: Server | undefined;

  /** Starts the server again on the same ports, with this certificate. */
  async function restart(certificate?: TestCertificate) {
    await server?.stop();
    const { pem, key } = certificate ?? (await makeServerCertificate({ issuer: ca }));
    await writeFile(join(folder, "server.pem"), pem);
    await writeFile(join(folder, "server.key"), key, { mode: 0o600 });
    server = await startServer(program, command, address, tls).catch((error) => {
      throw new Error(`${error.message}\nIt needs: apt-get install ${PACKAGES}`);
    });
  }

  /** What has arrived, as rsyslog's parser split it up. `inputname` is the protocol. */
  async function messages() {
    const lines = (await readFile(join(folder, "messages.json"), "utf8")).split("\n");
    return lines.slice(0, -1).map((line) => JSON.parse(line));
  }

  async function close() {
    await server?.stop();
    await rm(folder, { recursive: true, force: true });
  }

  try {
    await writeFile(join(folder, "ca.pem"), ca.pem);
    await writeFile(join(folder, "messages.json"), "");
    await writeFile(join(folder, "rsyslog.conf"), configuration(folder, address, ports));
    await restart();
  } catch (error) {
    await close();
    throw error;
  }
  const target = (protocol) => ({ address, port: ports[protocol], protocol });
  return { ca, target, messages, restart, stop: () => server.stop(), close };
}

function configuration(folder, address, { udp, tcp, tls }) {
  return `
global(workDirectory="${folder}" localHostname="localhost" net.enableDNS="off" abortOnUncleanConfig="on"
  defaultNetstreamDriverCAFile="${folder}/ca.pem"
  defaultNetstreamDriverCertFile="${folder}/server.pem"
  defaultNetstreamDriverKeyFile="${folder}/server.key")
module(load="imudp")
module(load="imptcp")
module(load="imtcp" streamDriver.name="gtls" streamDriver.mode="1" streamDriver.authMode="anon")
template(name="parsed" type="list" option.jsonf="on") {
  ${PROPERTIES.map((name) => `property(outname="${name}" name="${name}" format="jsonf")`).join("\n  ")}
  property(outname="time" name="timereported" dateFormat="rfc3339" format="jsonf")
}
ruleset(name="array" parser="rsyslog.rfc5424") {
  action(type="omfile" file="${folder}/messages.json" template="parsed")
}
input(type="imudp" name="udp" address="${address}" port="${udp}" ruleset="array")
input(type="imptcp" name="tcp" address="${address}" port="${tcp}" ruleset="array")
input(type="imtcp" name="tls" address="${address}" port="${tls}" ruleset="array")
syslog.* action(type="omfile" file="${folder}/own.log")
`;
}
