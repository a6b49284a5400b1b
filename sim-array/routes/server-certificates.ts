// The entries of a controller's key store: its own certificate, and the CAs behind it. A change is served only after a
// reload.
import { createPrivateKey, randomUUID, X509Certificate, type KeyObject } from "node:crypto";
import { inReplyOrder, inStoredCase } from "../array/assumptions.js";
import { chainOf, keyFitsLeaf, keyStoreOf, servedCredential, updateKeyStore } from "../array/key-store.js";
import type { ArrayModel, Controller } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { securityAdmins as roles } from "../array/roles.js";
import {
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
import { describeCertificate, exportCertificate, hasExpired, type StoreEntry } from "./certificate-info.js";

const store = "/certificates/server";
const leafAlias = "jetty";
const rsaKeySizes = [2048, 3072, 4096];

export const serverCertificateOperations: Operation[] = onlyWith("newPaths", [
  { method: "GET", path: store, roles, handle: list },
  { method: "POST", path: store, roles, handle: upload },
  {
    method: "GET",
    path: `${store}/{alias}`,
    roles,
    handle: (call) => ok(describe(addressedController(call), entryOf(call))),
  },
  { method: "DELETE", path: `${store}/{alias}`, roles, handle: remove },
  { method: "POST", path: `${store}/{alias}/export`, roles, handle: (call) => exportCertificate(call, entryOf(call)) },
]);

function list(call: Call): Answer {
  const controller = addressedController(call);
  return ok(inReplyOrder(call.array.assumptions, entriesOf(controller)).map((entry) => describe(controller, entry)));
}

function entriesOf(controller: Controller): StoreEntry[] {
  const { leaf, authorities } = keyStoreOf(controller);
  const showsServed = controller.array.assumptions.serverListShows === "served";
  const pem = showsServed ? new X509Certificate(servedCredential(controller).cert).toString() : leaf;
  return [{ alias: leafAlias, pem }, ...authorities];
}

function entryOf(call: Call): StoreEntry {
  const wanted = inStoredCase(call.array.assumptions, call.params.alias ?? "");
  return found(
    entriesOf(addressedController(call)).find(({ alias }) => alias === wanted),
    "certificate",
  );
}

function describe(controller: Controller, entry: StoreEntry): object {
  const { issuers, isWhole } = chainOf(entry.pem, knownIssuers(controller, keyStoreOf(controller).sentWithLeaf));
  const isKeyEntry = entry.alias === leafAlias;
  const isSelfSignedLeaf = isKeyEntry && isWhole && issuers.length === 0;
  const statusOfChain = isWhole ? "trusted" : "incompleteTrustChain";
  return describeCertificate(controller.array, entry, {
    truststore: false,
    isUserInstalled: !isSelfSignedLeaf,
    isKeyEntry,
    status: isSelfSignedLeaf ? "selfSigned" : statusOfChain,
  });
}

function knownIssuers(controller: Controller, sentWithLeaf: string[]): string[] {
  return [...keyStoreOf(controller).authorities.map(({ pem }) => pem), ...sentWithLeaf];
}

function upload(call: Call): Answer {
  if (flagOf(call, "replaceMainServerCertificate")) replaceLeaf(call);
  else addAuthorities(call);
  return noContent;
}

/** An alias holds one certificate, so the further ones of a bundle get the alias with a number. */
function addAuthorities(call: Call): void {
  if (call.uploads.has("privateKey"))
    throw new Refusal(422, "A private key needs replaceMainServerCertificate=true.", ["privateKey"]);
  const controller = addressedController(call);
  const alias = inStoredCase(call.array.assumptions, call.query.get("alias") || randomUUID());
  const added = uploadedCertificates(call).map((pem, index) => ({ alias: index ? `${alias}-${index}` : alias, pem }));
  const aliases = added.map((entry) => entry.alias);
  updateKeyStore(controller, { authorities: [...authoritiesWithout(controller, aliases), ...added] });
}

function remove(call: Call): Answer {
  const controller = addressedController(call);
  updateKeyStore(controller, { authorities: authoritiesWithout(controller, [entryOf(call).alias]) });
  return noContent;
}

function authoritiesWithout(controller: Controller, aliases: string[]): StoreEntry[] {
  if (aliases.includes(leafAlias))
    throw new Refusal(422, "The server's own certificate can only be replaced or reset.", ["alias"]);
  return keyStoreOf(controller).authorities.filter(({ alias }) => !aliases.includes(alias));
}

/** Without an uploaded key, the leaf is for the key that the controller already has. Old firmware overlooks a key. */
function replaceLeaf(call: Call): void {
  if (call.query.has("alias"))
    throw new Refusal(422, "alias and replaceMainServerCertificate exclude each other.", ["alias"]);
  const { array } = call;
  const { uploadRefusesWrongKey, uploadRefusesExpiredLeaf, uploadRefusesMissingIssuer } = array.assumptions;
  const controller = addressedController(call);
  const [leaf, ...sentWithLeaf] = uploadedCertificates(call);
  const key =
    call.uploads.has("privateKey") && array.release.features.includes("keyUpload")
      ? acceptedKey(array, uploadOf(call, "privateKey"))
      : keyStoreOf(controller).key;

  if (uploadRefusesWrongKey && !keyFitsLeaf({ cert: leaf, key }))
    throw new Refusal(422, "The certificate does not belong to the private key.", ["file"]);
  if (uploadRefusesExpiredLeaf && hasExpired(array, new X509Certificate(leaf)))
    throw new Refusal(422, "The certificate has expired.", ["file"]);
  if (uploadRefusesMissingIssuer && !chainOf(leaf, knownIssuers(controller, sentWithLeaf)).isWhole)
    throw new Refusal(422, "Upload the root and intermediate certificates first.", ["file"]);
  updateKeyStore(controller, { leaf, key, sentWithLeaf, awaitsSigning: false });
}

/** The file holds any number of certificates as PEM, or one as DER. */
function uploadedCertificates(call: Call): [string, ...string[]] {
  const file = uploadOf(call, "file");
  if (file.includes("PRIVATE KEY-----")) throw new Refusal(422, "The file holds a private key.", ["file"]);
  const [first = file, ...others] = file.toString().match(/-----BEGIN CERTIFICATE-----[^-]*-----END[^\n]*/g) ?? [];
  const asPem = (certificate: string | Buffer): string => new X509Certificate(certificate).toString();
  try {
    return [asPem(first), ...others.map(asPem)];
  } catch {
    throw new Refusal(422, "The file is not a certificate in PEM or DER.", ["file"]);
  }
}

function acceptedKey({ assumptions }: ArrayModel, file: Buffer): string {
  if (file.includes("BEGIN PRIVATE KEY") && !assumptions.uploadTakesPkcs8Keys)
    throw new Refusal(422, "The private key must be traditional PEM, not PKCS#8.", ["privateKey"]);
  const key = parseKey(file);
  const isSupported =
    key.asymmetricKeyType === "ec"
      ? assumptions.uploadTakesEllipticKeys
      : key.asymmetricKeyType === "rsa" && rsaKeySizes.includes(key.asymmetricKeyDetails?.modulusLength ?? 0);
  if (!isSupported) throw new Refusal(422, "The key must be RSA, of 2048, 3072 or 4096 bits.", ["privateKey"]);
  return key.export({ type: "pkcs8", format: "pem" }).toString();
}

function parseKey(file: Buffer): KeyObject {
  try {
    return createPrivateKey(file);
  } catch {
    throw new Refusal(422, "The private key is not unencrypted PEM.", ["privateKey"]);
  }
}
