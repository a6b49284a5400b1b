import { loadObject } from "../../provider/config/load.js";

function load(proxy, options = {}) {
  const array = { controllers: ["a.example.com"], auth: { password: { env: "PASSWORD" } }, proxy };
  const env = { PASSWORD: "x", ...options.env };
  return loadObject({ version: 1, arrays: { lab: array } }, { warnOfPlainSecrets: true, ...options, env });
}

test.each([
  ["http://proxy.example.com:3128", "http://proxy.example.com:3128/"],
  [" proxy.example.com:3128 ", "http://proxy.example.com:3128/"],
  ["https://[::1]:8080/", "https://[::1]:8080/"],
  ["none", undefined],
])("the proxy %j is read without a warning", async (written, url) => {
  const { arrays, problems } = await load(written);
  expect([arrays[0].connection.proxy, problems]).toEqual([url, []]);
});

test.each([
  ["", "is empty"],
  ["proxy.example.com", "not the address of a proxy"],
  ["http://one,two:3128", "not the address of a proxy"],
  ["http://wpad.example.com/proxy.pac", "not the address of a proxy"],
  ["socks5://jo:s3cret@proxy.example.com:1080", "no SOCKS proxy"],
  ["http://jo:s3cret#1@proxy.example.com:3128", "%23"],
  ["http://jo:123/s3cret@proxy.example.com:3128", "%2F"],
])("the proxy %j is refused, and is not quoted", async (PROXY, advice) => {
  const { problems } = await load({ env: "PROXY" }, { env: { PROXY } });
  expect(problems).toMatchObject([{ severity: "error", message: expect.stringContaining(advice) }]);
  expect(JSON.stringify(problems)).not.toContain("s3cret");
});

test("a proxy's password in the document gets the warning of any plain secret", async () => {
  const { problems } = await load("http://jo:s3cret@proxy.example.com:3128");
  expect(problems).toMatchObject([{ severity: "warning", message: expect.stringContaining("plain text") }]);
});

test("without secrets, a proxy's variable need not be set", async () => {
  expect((await load({ env: "PROXY" }, { secrets: false })).problems).toEqual([]);
});
