import { permittedAddress } from "../../sim-array/network/connections.js";

// The gate alone is asked, so that nothing leaves the machine even if it is broken.
const ask = (host, allowRemote = false) => permittedAddress({ options: { allowRemote } }, host);

test.each([
  ["LOCALHOST", "127.0.0.1"],
  ["127.0.0.2", "127.0.0.2"],
  ["::1", "::1"],
])("%s is reached as %s", (host, address) => {
  expect(ask(host)).toBe(address);
});

test.each(["192.0.2.1", "2001:db8::1", "0.0.0.0", "127.0.0.1.sim.test", "localhost.sim.test"])(
  "%s needs allowRemote",
  (host) => {
    expect(() => ask(host)).toThrow(/only to loopback/);
    expect(ask(host, true)).toBe(host);
  },
);
