// The trust store, which both controllers share, its revocation settings, and the reload of the web servers.
import { randomUUID, X509Certificate } from "node:crypto";
import { Type } from "@sinclair/typebox";
import { inReplyOrder, inStoredCase } from "../array/assumptions.js";
import { Revocation } from "../array/configuration.js";
import type { ArrayModel } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { restartWebServer } from "../array/restart.js";
import { securityAdmins as roles } from "../array/roles.js";
import { isReachable } from "../network/connections.js";
import {
  bodyOf,
  flagOf,
  found,
  noContent,
  ok,
  onlyWith,
  uploadOf,
  type Answer,
  type Call,
  type Operation,
} from "../web/operation.js";
import { addressedController } from "./alternate.js";
import { describeCertificate, exportCertificate, type StoreEntry } from "./certificate-info.js";

const preinstalledAlias = "preinstalled-root";
const store = "/certificates/remote-server";
const oldStore = "/sslconfig/ca";

/** All that NetApp's SDK of 2017 knows of a certificate. */
const oldFields = ["alias", "subjectDN", "issuerDN", "start", "expire", "truststore", "isUserInstalled", "isKeyEntry"];

const newOperations: Operation[] = [
  {
    method: "GET",
    path: store,
    roles,
    handle: ({ array }) => ok(inReplyOrder(array.assumptions, entriesOf(array)).map((entry) => describe(array, entry))),
  },
  { method: "POST", path: store, roles, handle: upload },
  { method: "GET", path: `${store}/{alias}`, roles, handle: (call) => ok(describe(call.array, entryOf(call))) },
  { method: "DELETE", path: `${store}/{alias}`, roles, handle: remove },
  { method: "POST", path: `${store}/{alias}/export`, roles, handle: (call) => exportCertificate(call, entryOf(call)) },
  { method: "POST", path: "/certificates/reload", roles, handle: reload },
  { method: "GET", path: "/certificates/settings", roles, handle: ({ array }) => ok(array.configuration.revocation) },
  { method: "POST", path: "/certificates/settings", roles, handle: updateRevocation },
  { method: "POST", path: "/certificates/settings/testOcspUrl", roles, handle: testResponder },
];

const oldOperations: Operation[] = [
  { method: "GET", path: oldStore, roles, handle: inTrustStore(listWithoutFingerprints) },
  { method: "POST", path: oldStore, roles, handle: inTrustStore(upload) },
  { method: "DELETE", path: `${oldStore}/{alias}`, roles, handle: inTrustStore(remove) },
  { method: "POST", path: "/sslconfig/reload", roles, handle: reload },
];

export const certificateOperations = [...onlyWith("newPaths", newOperations), ...onlyWith("oldPaths", oldOperations)];

/** Without `useTruststore`, the old paths work on the web server's own key store. */
function inTrustStore(handle: (call: Call) => Answer): (call: Call) => Answer {
  return (call) => {
    if (flagOf(call, "useTruststore")) return handle(call);
    throw new Refusal(422, "Only the trust store is simulated. Add useTruststore=true.", ["useTruststore"]);
  };
}

function listWithoutFingerprints({ array }: Call): Answer {
  const entries = inReplyOrder(array.assumptions, entriesOf(array)).map((entry) =>
    Object.entries(describe(array, entry)).filter(([field]) => oldFields.includes(field)),
  );
  return ok(entries.map((fields) => Object.fromEntries(fields)));
}

function entriesOf(array: ArrayModel): StoreEntry[] {
  return [{ alias: preinstalledAlias, pem: array.preinstalledCertificate }, ...array.configuration.certificates];
}

function entryOf({ array, params }: Call): StoreEntry {
  const wanted = inStoredCase(array.assumptions, params.alias ?? "");
  return found(
    entriesOf(array).find(({ alias }) => alias === wanted),
    "certificate",
  );
}

/** The installed certificates without this alias. The pre-installed one can be neither replaced nor removed. */
function certificatesWithout(array: ArrayModel, alias: string): StoreEntry[] {
  if (alias === preinstalledAlias) throw new Refusal(422, "A pre-installed certificate cannot be changed.", ["alias"]);
  return array.configuration.certificates.filter((entry) => entry.alias !== alias);
}

function upload(call: Call): Answer {
  const { array } = call;
  const alias = inStoredCase(array.assumptions, call.query.get("alias") || randomUUID());
  array.configuration.certificates = [
    ...certificatesWithout(array, alias),
    { alias, pem: firstCertificate(uploadOf(call, "file")) },
  ];
  return noContent;
}

/** An alias holds one certificate, so the rest of a bundle is dropped. */
function firstCertificate(file: Buffer): string {
  if (file.includes("PRIVATE KEY-----")) throw new Refusal(422, "The file holds a private key.", ["file"]);
  try {
    return new X509Certificate(file).toString();
  } catch {
    throw new Refusal(422, "The file is not a certificate in PEM or DER.", ["file"]);
  }
}

function remove(call: Call): Answer {
  call.array.configuration.certificates = certificatesWithout(call.array, entryOf(call).alias);
  return noContent;
}

function reload(call: Call): Answer {
  const controllers = flagOf(call, "reloadBoth") ? call.array.controllers : [addressedController(call)];
  controllers.forEach(restartWebServer);
  return { status: 202 };
}

function updateRevocation(call: Call): Answer {
  const { configuration, controllers } = call.array;
  const revocation = { ...configuration.revocation, ...bodyOf(call, Type.Partial(Revocation)) };
  const responder = revocation.ocspResponderAddress;
  if (responder !== "" && !(/^https?:\/\//i.test(responder) && URL.canParse(responder))) {
    throw new Refusal(422, "The OCSP responder must be an http or https URL.", ["ocspResponderAddress"]);
  }
  configuration.revocation = { ...revocation, ocspResponderAddress: responder.replace(/[^!-~]+/g, encodeURIComponent) };
  if (!flagOf(call, "preventSslContextReload")) controllers.forEach(restartWebServer);
  return ok(configuration.revocation);
}

async function testResponder({ array, query }: Call): Promise<Answer> {
  const url = found(
    query.get("ocspUrlString") || array.configuration.revocation.ocspResponderAddress || undefined,
    "OCSP responder",
  );
  if (!(await isReachable(array, url))) throw new Refusal(422, `The OCSP responder ${url} cannot be reached.`);
  return ok(true);
}

function describe(array: ArrayModel, entry: StoreEntry): object {
  const isUserInstalled = entry.alias !== preinstalledAlias;
  return describeCertificate(array, entry, { truststore: true, isUserInstalled, isKeyEntry: false, status: "trusted" });
}
