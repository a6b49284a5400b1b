// The operations in which a controller makes a key of its own, and asks for it to be signed.
import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { Type, type Static } from "@sinclair/typebox";
import { keyStoreOf, updateKeyStore } from "../array/key-store.js";
import type { Controller } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { restartWebServer } from "../array/restart.js";
import { securityAdmins as roles } from "../array/roles.js";
import { createRsaKeys, createSelfSigned, createSigningRequest } from "../state/credentials.js";
import { attributeNames, commonName, hostsOf, parseName, type DistinguishedName } from "../state/names.js";
import { bodyOf, flagOf, ok, onlyWith, type Answer, type Call, type Operation } from "../web/operation.js";
import { addressedController } from "./alternate.js";
import { describeName } from "./certificate-info.js";
import { offerFile } from "./files.js";

const keyBits = { keySize2048: 2048, keySize3072: 3072, keySize4096: 4096 };

const KeySettings = Type.Partial(
  Type.Object({
    dn: Type.String(),
    rdns: Type.Array(
      Type.Object({ attributes: Type.Array(Type.Object({ name: Type.String(), value: Type.String() })) }),
    ),
    subjectAlternateNames: Type.Array(
      Type.Object({ sanType: Type.Union([Type.Literal("ip"), Type.Literal("dns")]), sanValue: Type.String() }),
    ),
    keySize: Type.Union([Type.Literal("keySize2048"), Type.Literal("keySize3072"), Type.Literal("keySize4096")]),
  }),
);
type KeySettings = Static<typeof KeySettings>;

export const serverKeyOperations: Operation[] = onlyWith("newPaths", [
  { method: "GET", path: "/certificates", roles, handle: describeSettings },
  { method: "POST", path: "/certificates", roles, handle: makeKeyToBeSigned },
  { method: "POST", path: "/certificates/export", roles, handle: exportRequest },
  { method: "POST", path: "/certificates/reset", roles, handle: reset },
]);

function describeSettings(call: Call): Answer {
  const leaf = new X509Certificate(keyStoreOf(addressedController(call)).leaf);
  const bits = leaf.publicKey.asymmetricKeyDetails?.modulusLength;
  return ok({
    ...describeName(leaf.subject),
    subjectAlternateNames: hostsOf(leaf).map((host) => ({ sanType: isIP(host) ? "ip" : "dns", sanValue: host })),
    ...(hasKeySizes(call) && `keySize${bits}` in keyBits && { keySize: `keySize${bits}` }),
  });
}

/** The earlier key is lost, and with it any request that is out for signing. */
async function makeKeyToBeSigned(call: Call): Promise<Answer> {
  const controller = addressedController(call);
  const settings = bodyOf(call, KeySettings);
  const subject = requestedSubject(settings) ?? defaultSubject(controller);
  const hosts = requestedHosts(settings);
  const size = (hasKeySizes(call) && settings.keySize) || "keySize2048";
  const { cert, key } = createSelfSigned(subject, hosts, await createRsaKeys(keyBits[size]));
  updateKeyStore(controller, { leaf: cert, key, sentWithLeaf: [], awaitsSigning: true });
  return { status: 202 };
}

/** Older firmware overlooks the field. */
function hasKeySizes({ array }: Call): boolean {
  return array.release.features.includes("keySizes");
}

function requestedSubject({ dn, rdns = [] }: KeySettings): DistinguishedName | undefined {
  const subject = dn ? parseName(dn) : rdns.map(({ attributes }) => attributes).filter((part) => part.length > 0);
  const field = dn ? "dn" : "rdns";
  for (const { name, value } of subject.flat()) {
    if (!attributeNames.includes(name.toUpperCase()) || value === "")
      throw new Refusal(422, `Each part of ${field} needs a value, and one of: ${attributeNames.join(", ")}.`, [field]);
    if (name.toUpperCase() === "CN" && value.includes("*"))
      throw new Refusal(422, "A request takes no wildcard.", [field]);
  }
  return subject.length > 0 ? subject : undefined;
}

function requestedHosts({ subjectAlternateNames = [] }: KeySettings): string[] {
  return subjectAlternateNames.map(({ sanType, sanValue }) => {
    const isAddress = isIP(sanValue) !== 0 && !sanValue.includes("%");
    if (sanType === "ip" ? isAddress : !isAddress && /^[a-z\d-]+(\.[a-z\d-]+)*$/i.test(sanValue)) return sanValue;
    const expected = sanType === "ip" ? "an IP address" : "a host name without a wildcard";
    throw new Refusal(422, `"${sanValue}" is not ${expected}.`, ["subjectAlternateNames"]);
  });
}

function defaultSubject({ array, id }: Controller): DistinguishedName {
  return commonName(`${array.stored.name}-${id}`);
}

function exportRequest(call: Call): Answer {
  const { leaf, key } = keyStoreOf(addressedController(call));
  return offerFile(call, createSigningRequest({ cert: leaf, key }));
}

async function reset(call: Call): Promise<Answer> {
  const controller = addressedController(call);
  const { cert, key } = createSelfSigned(defaultSubject(controller), ["127.0.0.1", "localhost"], await createRsaKeys());
  updateKeyStore(controller, { leaf: cert, key, sentWithLeaf: [], authorities: [], awaitsSigning: false });
  if (flagOf(call, "reloadSSL", true)) restartWebServer(controller);
  return { status: 202 };
}
