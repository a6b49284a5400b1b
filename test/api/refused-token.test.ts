import { ArrayClient } from "../../provider/api/client.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";

async function useArrayWithToken() {
  const sim = await useSim({ assumptions: { tokensPerController: false } });
  await sim.request("POST", "access-token/settings", { maxDuration: 86_400 });
  const { body } = await sim.request("POST", "access-token", { duration: 3600 });
  const endpoint = { controllers: sim.controllers, auth: { token: body.accessToken }, tls: { ca: sim.ca } };
  const client = closeAfterTest(new ArrayClient(endpoint));
  return { sim, read: () => client.fetch("access-token/settings") };
}

/** Leaves the array as enabling SAML does: with the earlier tokens ended. */
async function enableSaml(sim) {
  await sim.request("DELETE", "access-token");
  const configuration = sim.snapshot();
  sim.restore({ ...configuration, saml: { ...configuration.saml, enabled: true } });
}

const samlAsCause = /SAML is enabled on this array, and a token that was made before.*through SAML/;

test("a token from before SAML was enabled is refused with that cause", async () => {
  const { sim, read } = await useArrayWithToken();
  await enableSaml(sim);
  await expect(read()).rejects.toMatchObject({ code: "login-refused", message: expect.stringMatching(samlAsCause) });
});

test("SAML is named even if it was enabled after the run began", async () => {
  const { sim, read } = await useArrayWithToken();
  await read();
  await enableSaml(sim);
  await expect(read()).rejects.toThrow(samlAsCause);
});

test("SAML is named while the other controller is down", async () => {
  const { sim, read } = await useArrayWithToken();
  await enableSaml(sim);
  sim.faults.down("b");
  await expect(read()).rejects.toThrow(/refused the access token.*SAML is enabled/);
});

test("SAML is not blamed where it is off", async () => {
  const { sim, read } = await useArrayWithToken();
  await sim.request("DELETE", "access-token");
  await expect(read()).rejects.toThrow(/^The access token was refused(?!.*SAML)/);
});
