import { createPrivateKey } from "node:crypto";
import { makeCa, makeServerCertificate } from "../../helpers/certificates.js";
import { requestOutside, signRequest } from "../../helpers/signing.js";

/** The CAs, and the certificates whose keys are slow to make, so that all histories share them. */
export async function makeStock() {
  const [ca, untrustedCa] = await Promise.all([makeCa({ name: "Array CA" }), makeCa({ name: "Another CA" })]);
  const issue = async (issuer, more = {}) => {
    const { pem, key, sha256 } = await makeServerCertificate({ issuer, keyType: "rsa", ...more });
    return { pem: pem + issuer.pem, key, sha256 };
  };
  const [expired, untrusted, mismatched, ofOthers, ...sound] = await Promise.all([
    issue(ca, { notAfter: new Date(Date.now() - 86_400_000) }),
    issue(untrustedCa),
    ...Array.from({ length: 5 }, () => issue(ca)),
  ]);
  return { ca, expired, untrusted, mismatched, ofOthers, sound };
}

/** For each kind of renewal, gets the certificate as an admin would. `turn` varies which one of the stock it is. */
export const renewals = {
  "own key": ({ stock, turn }) => stock.sound[turn % stock.sound.length],
  "encrypted key"(context) {
    const sound = renewals["own key"](context);
    const passphrase = "a passphrase for the key";
    const key = createPrivateKey(sound.key).export({ type: "pkcs8", format: "pem", cipher: "aes-128-cbc", passphrase });
    return { ...sound, key, passphrase };
  },
  "array's key": async ({ stock, sim, controller }) => signRequest(await requestOutside(sim, controller), stock.ca),
  "wrong key": ({ stock }) => ({ ...stock.mismatched, key: stock.expired.key }),
  expired: ({ stock }) => stock.expired,
  "untrusted CA": ({ stock }) => ({ ...stock.untrusted, isNotPinned: true }),
  async "spoilt request"({ stock, sim, controller }) {
    const signed = await signRequest(await requestOutside(sim, controller), stock.ca);
    await requestOutside(sim, controller);
    return signed;
  },
};

/** What someone else does to a controller, through its API. */
export const outsideEdits = {
  request: ({ sim, controller }) => requestOutside(sim, controller),

  upload({ stock, sim, controller }) {
    const form = new FormData();
    form.set("file", new Blob([stock.ofOthers.pem]), "certificate");
    form.set("privateKey", new Blob([inTraditionalForm(stock.ofOthers.key)]), "key");
    return sim.request("POST", "/certificates/server?replaceMainServerCertificate=true", form, { controller });
  },

  async replace(context) {
    await outsideEdits.upload(context);
    await context.sim.request("POST", "/certificates/reload", undefined, { controller: context.controller });
  },
};

function inTraditionalForm(key) {
  return createPrivateKey(key).export({ type: "pkcs1", format: "pem" });
}
