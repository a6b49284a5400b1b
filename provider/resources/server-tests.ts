// Has an array test its connections to its directory servers and syslog targets, and explains each failure.
import { readLatestPage } from "../api/audit-log.js";
import { contentOf } from "../api/audit-record.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode, undefinedOnError } from "../api/errors.js";
import { syslogPath } from "../api/paths.js";
import { directoryServers } from "./directory-servers.js";
import { adviceByStep, testStoredServers, whyNotTested, type FailedStep } from "./directory-tests.js";
import { describeTarget, syslogTargets, type LiveTarget } from "./syslog-targets.js";

export interface ServerTest {
  resource: string;
  entry: string;
  passed: boolean;
  step?: FailedStep | "handshake";
  message?: string;
}

const recordsSearched = 50;
const anonymousNote = "Without a bind account, only the connection is tested.";
const handshakeAdvice =
  "Check that the server's CA is a trusted certificate, and that its certificate is valid and names this address.";
const unreadableLogNote = "The audit log could not be read, so a refused certificate cannot be ruled out.";

/** Has the array test each directory server and syslog target that it holds. A passed test restarts stopped delivery. */
export async function testServers(array: ArrayClient): Promise<ServerTest[]> {
  const tests = await testDirectories(array);
  for (const target of (await syslogTargets.read(array, { wanted: new Map() })).values())
    tests.push(await testTarget(array, target));
  return tests;
}

async function testDirectories(array: ArrayClient): Promise<ServerTest[]> {
  const servers = await directoryServers.read(array, { wanted: new Map() });
  if (servers.size === 0) return [];
  const stored = [...servers.values()];
  const [results, certificateFailures] = await withCertificateFailures(array, () => testStoredServers(array, stored));
  return stored.map((server): ServerTest => {
    const { id, url, bindUser } = server;
    const test = { resource: directoryServers.name, entry: id };
    const step = results.outcomeOf(server);
    if (step === "passed") return { ...test, passed: true, ...(bindUser === undefined && { message: anonymousNote }) };
    if (step === "not-tested") return { ...test, passed: false, message: whyNotTested(results) };
    // The array's test counts a failed handshake as a failure to connect.
    const [, host, port] = /^ldaps:\/\/\[?(.+?)\]?:(\d+)\/?$/i.exec(url) ?? [];
    if (step === "connect" && host) {
      if (!certificateFailures)
        return { ...test, passed: false, step, message: `${adviceByStep[step]} ${unreadableLogNote}` };
      if (certificateFailures.some((record) => namesServer(record, host, Number(port))))
        return { ...test, passed: false, step: "handshake", message: handshakeAdvice };
    }
    return { ...test, passed: false, step, message: adviceByStep[step] };
  });
}

export async function testTarget(array: ArrayClient, target: LiveTarget): Promise<ServerTest> {
  const test = { resource: syslogTargets.name, entry: describeTarget(target) };
  const [refusal, certificateFailures] = await withCertificateFailures(array, async () => {
    try {
      await array.post(`${syslogPath}/${encodeURIComponent(target.id)}/test`, { slow: true, repeatable: true });
      return undefined;
    } catch (error) {
      if (hasCode(error, "refused")) return error;
      throw error;
    }
  });
  // An array may answer 204 whatever became of the message, and tell of a failed handshake only in its audit log.
  const logBlamesCertificate = certificateFailures?.some((record) => namesServer(record, target.address, target.port));
  const replyBlamesCertificate = /handshake|certificate/i.test(
    refusal?.arrayReason?.replaceAll(target.address, "") ?? "",
  );
  if (target.protocol === "tls" && (logBlamesCertificate || replyBlamesCertificate)) {
    return { ...test, passed: false, step: "handshake", message: handshakeAdvice };
  }
  const doubt = target.protocol === "tls" && !certificateFailures ? ` ${unreadableLogNote}` : "";
  if (refusal) {
    const message = `${refusal.message} Check the address, the port and the firewall.${doubt}`;
    return { ...test, passed: false, step: "connect", message };
  }
  const message = `The array reported no failure. Look for its test message on the server.${doubt}`;
  return { ...test, passed: true, message };
}

/** Whole words only: a record about 10.0.0.12 port 6514 says nothing of 10.0.0.1 port 514. */
function namesServer(record: string, host: string, port: number): boolean {
  return [host.toLowerCase(), String(port)].every((word) => {
    const literal = word.replace(/\W/g, "\\$&");
    return new RegExp(`(?<![\\w.-])${literal}(?![\\w-]|\\.\\w)`).test(record);
  });
}

/** Gives the work's result, and the certificate failures logged while it ran. Those are undefined if the log is unreadable. */
async function withCertificateFailures<T>(
  array: ArrayClient,
  work: () => Promise<T>,
): Promise<[T, string[] | undefined]> {
  const before = await readCertificateFailures(array);
  const result = await work();
  const after = before && (await readCertificateFailures(array));
  if (!before || !after) return [result, undefined];
  const count = (texts: string[], text: string): number => texts.filter((other) => other === text).length;
  return [result, after.filter((text) => count(after, text) > count(before, text))];
}

/** The latest audit records about a failed certificate or handshake, as text in lower case. */
async function readCertificateFailures(array: ArrayClient): Promise<string[] | undefined> {
  array.forget();
  const read = readLatestPage(array, recordsSearched);
  const page = await undefinedOnError(read, "unsupported", "refused", "forbidden", "bad-reply");
  return page?.records
    .map((record) => contentOf(record).toLowerCase())
    .filter((text) => /certificate_validation_failure|handshake/.test(text));
}
