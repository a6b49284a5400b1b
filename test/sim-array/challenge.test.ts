import { useSim } from "../helpers/sim.js";
import { call } from "./calls.js";

test.each([
  [false, expect.stringMatching(/^Basic realm=/)],
  [true, undefined],
])("a 401 asks for a password unless SAML is enabled (enabled: %s)", async (enabled, challenge) => {
  const sim = await useSim();
  const configuration = sim.snapshot();
  sim.restore({ ...configuration, saml: { ...configuration.saml, enabled } });
  const { status, headers } = await call(sim, "GET", "/settings");
  expect([status, headers["www-authenticate"]]).toEqual([401, challenge]);
});
