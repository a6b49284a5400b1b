import { command, inputsFor } from "../helpers/lifecycle.js";
import { useSim } from "../helpers/sim.js";

async function planOf(news, olds?) {
  const pulumi = command();
  await pulumi.check(news, olds);
  return pulumi.said.find((text) => /[-+~] trustedCertificates/.test(text)).split("\n");
}

test("a single resource's plan takes one line with its effect, unless it removes an entry", async () => {
  const sim = await useSim();
  const host = new URL(sim.controllers[0]).host;
  const trusted = inputsFor(sim, "TrustedCertificate", { alias: "root", pem: sim.ca });
  expect(await planOf(trusted)).toEqual([
    expect.stringMatching(
      /^Plan for \S+: \+ trustedCertificates\.root {2}subject: .* {2}sha256: \w{64} {2}! restarts both/,
    ),
  ]);

  const stored = await command().up(trusted);
  const removal = await planOf(inputsFor(sim, "TrustedCertificate", { alias: "root", absent: true }), stored);
  expect(removal.slice(0, 2)).toEqual([`Plan for ${host}`, "  - trustedCertificates.root"]);
  expect(removal).toContainEqual(expect.stringMatching(/^ +! restarts both/));
});
