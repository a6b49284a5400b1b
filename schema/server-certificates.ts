// The section for the certificates that the controllers themselves serve. sections.ts lists it with the rest.
import { Type, type TObject, type TOptional } from "@sinclair/typebox";
import { fields, reference, type Reference } from "./fields.js";

const properties = {
  certificate: reference("chain", "The controller's certificate and the CAs above it, in any order, and no key."),
  privateKey: Type.Optional(
    Type.Unsafe<Reference>({
      ...reference("secret", "Its key, as PKCS#1 or PKCS#8. Leave it out if `certificate request` made the key."),
      "x-key": true,
    }),
  ),
  passphrase: Type.Optional(reference("secret", "Decrypts `privateKey`. It is never sent to the array.")),
};

/** A certificate and its key belong together, so no layer may replace only one of them. */
const entry = (description: string): TOptional<TObject<typeof properties>> =>
  Type.Optional(fields(properties, { description, "x-rule": "serverCertificate", "x-whole": true }));

export const serverCertificates = fields(
  {
    a: entry("For the controller that reports itself as A, wherever it stands in `controllers`."),
    b: entry("For the controller that reports itself as B."),
  },
  { description: "The HTTPS certificate that each controller serves. One that is left out stays as it is." },
);
