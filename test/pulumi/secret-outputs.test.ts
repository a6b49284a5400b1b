import { asSecret, isSecret } from "../../provider/pulumi/model/wire-values.js";
import { pluginCommand } from "../helpers/lifecycle.js";
import { useSim, useSimIdentityProvider } from "../helpers/sim.js";

/** What the engine would store without encryption. */
const inClear = (stored) => JSON.stringify(stored, (_key, value) => (isSecret(value) ? "[secret]" : value));

test.each([
  ["Saml", (saml) => ({ ...saml, serviceProviders: { a: asSecret("planted.example.com") } })],
  ["ArrayAccess", (saml) => ({ access: { saml: asSecret(saml) } })],
])("the metadata of a %s does not give away a controller's secret name", async (type, fieldsFor) => {
  const [sim, { metadata }] = await Promise.all([useSim(), useSimIdentityProvider()]);
  const saml = { identityProvider: { metadata }, serviceProviders: { a: "planted.example.com" } };
  const stored = await pluginCommand(sim, type).up(fieldsFor(saml));
  expect(JSON.stringify(stored.outputs.serviceProviderMetadata)).toContain("planted");
  expect(inClear([stored, await pluginCommand(sim, type).refresh(stored)])).not.toContain("planted");
});
