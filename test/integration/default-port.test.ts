// These tests listen on port 443 of a loopback address, which needs root.
import { createServer } from "node:https";
import { makeServerCertificate } from "../helpers/certificates.js";
import { plan } from "../helpers/planning.js";
import { freeLoopbackAddress } from "../helpers/ports.js";
import { closeAfterTest, useSim } from "../helpers/sim.js";

async function errorAt(address) {
  const connection = { controllers: [`https://${address}`], tls: { insecure: true } };
  return (await plan(await useSim(), {}, { connection })).errors[0].message;
}

test.each([302, 404])("a %i from port 443 suggests port 8443", async (status) => {
  const address = await freeLoopbackAddress(443);
  const { pem, key } = await makeServerCertificate();
  const server = createServer({ cert: pem, key }, (_request, response) => {
    response.writeHead(status, { location: `https://${address}:8443/` }).end();
  });
  await new Promise((resolve) => server.listen(443, address, resolve));
  closeAfterTest({ close: async () => void server.close().closeAllConnections() });
  expect(await errorAt(address)).toContain(`try https://${address}:8443`);
});

test("a closed port 443 suggests port 8443", async () => {
  const address = await freeLoopbackAddress(443);
  expect(await errorAt(address)).toContain(`try https://${address}:8443`);
});
