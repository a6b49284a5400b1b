// The checks of where audit records go, and of what happens when the log is full.
import type { Access } from "../../../schema/access.js";
import { describeTarget, type Target } from "../../resources/syslog-targets.js";
import type { Facts } from "../facts.js";
import {
  doesNotApply,
  failed,
  given,
  isControllerItself,
  passed,
  passedWithTwo,
  unknown,
  type Judgement,
} from "../judgement.js";

const tlsPort = 6514;

const needsTrustedCa = "The server must take TLS on that port, and its CA must be in `trustedCertificates`.";

export function checkSyslogTls({ syslogTargets }: Facts): Judgement {
  return given(syslogTargets, (targets) => {
    if (targets.length === 0) return doesNotApply("There is no syslog target.");
    const plain = targets.filter(({ protocol }) => protocol !== "tls");
    if (plain.length === 0) return passed(`Every target uses TLS: ${describeTargets(targets)}.`);
    return failed(`Without TLS: ${describeTargets(plain)}.`, {
      fix: allOverTls(targets),
      advice: `${needsTrustedCa} Otherwise it gets no more records, so run \`test\` afterwards.`,
    });
  });
}

export function checkLogServer({ syslogTargets }: Facts): Judgement {
  return given(syslogTargets, (targets) => {
    const receiving = targets.filter(({ sendsAuditLog }) => sendsAuditLog);
    const hosts = receiving.map(({ address }) => address).filter((host) => !isControllerItself(host));
    const seen = `Audit records are sent to ${describeTargets(receiving)}.`;
    if (hosts.length > 0) return passedWithTwo(hosts, seen);
    if (receiving.length > 0) return unknown(`${seen} That is the controller itself, and no central server.`);
    if (targets.length > 0)
      return failed(`No audit records go to ${describeTargets(targets)}.`, {
        fix: allOverTls(targets),
        advice: needsTrustedCa,
      });
    return failed("There is no syslog target.", {
      fix: allOverTls(
        ["siem-1.example.com", "siem-2.example.com"].map((address) => ({ address, port: tlsPort, protocol: "tls" })),
      ),
      advice: `Put in the addresses of your own servers. ${needsTrustedCa}`,
    });
  });
}

export function checkFullLog({ auditLogFullPolicy, syslogTargets }: Facts): Judgement {
  return given(auditLogFullPolicy, (policy) => {
    if (policy === "overWrite") return passed("A full log overwrites its oldest records.");
    if (policy !== "preventSystemAccess") return unknown(`The policy for a full log is ${policy}, which is new to us.`);
    return given(syslogTargets, (targets) => {
      if (targets.some(({ sendsAuditLog }) => sendsAuditLog))
        return passed("The policy is preventSystemAccess, which does not apply while a syslog target is set.");
      if (targets.length > 0)
        return unknown(
          "The policy is preventSystemAccess. A syslog target that gets no audit records may not lift it.",
        );
      return failed("A full log shuts out everyone but Security admins, and there is no syslog target.", {
        fix: { auditLog: { fullPolicy: "overWrite" } },
        advice: "A full log then loses its oldest records. To keep them, add a syslog target instead.",
      });
    });
  });
}

function describeTargets(targets: Target[]): string {
  return targets.map(describeTarget).join(", ");
}

/** The same targets over TLS. A server that had both UDP and TCP is listed once, since a document refuses duplicates. */
function allOverTls(targets: Target[]): Access {
  const secured = targets.map(({ address, port, protocol }) => ({
    address,
    port: protocol === "tls" ? port : tlsPort,
    protocol: "tls" as const,
  }));
  return { syslogTargets: [...new Map(secured.map((each) => [describeTarget(each).toLowerCase(), each])).values()] };
}
