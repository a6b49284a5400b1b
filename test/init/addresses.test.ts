import { join } from "node:path";
import { readSettings } from "../../provider/init/settings.js";
import { forms, readProxyUrl } from "../../provider/config/forms.js";
import { parseServerUrl } from "../../provider/directory/socket.js";
import { run, useFolder } from "../helpers/command.js";

test.each(["SEC=hunter2", "export SEC='hunter2'", "hunter2!", "hunter2..com", "-hunter2", "hunter2".repeat(10)])(
  "the line %j is refused by its number while the flags are read, and is not quoted",
  (line) => {
    const addresses = join(useFolder({ "s.env": `127.0.0.1\n${line}\n` }), "s.env");
    const read = () => readSettings([], { addresses, username: "admin", out: "access.yaml", concurrency: 1 });
    expect(read).toThrow(/s\.env:2: This is not a host name/);
    expect(read).not.toThrow(/hunter2/);
  },
);

test("a document's controller that cannot be a host is refused, and is not quoted", async () => {
  const arrays = { lab: { controllers: ["SEC=hunter2"], auth: { password: { env: "PATH" } } } };
  const { code, stdout, stderr } = await run(["validate"], {
    cwd: useFolder({ "access.yaml": { version: 1, arrays } }),
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/access.yaml:\d+[^]*not a host name/)]);
  expect(stdout + stderr).not.toContain("hunter2");
});

test.each([
  ["lab_01.example.com.", "lab_01.example.com."],
  ["::1", "[::1]"],
  ["münchen.example", "xn--mnchen-3ya.example"],
])("%s is an address", (written, host) => {
  expect(forms.controller(written)).toBe(`https://${host}:8443`);
});

test.each([
  ["https://lab-a:8443/sm/en-US/#/home", "https://lab-a:8443"],
  ["https://lab-a/sm/ja-JP/?next=https://x#/settings", "https://lab-a"],
  ["lab-a/sm/en-US/#/home", "https://lab-a:8443"],
  ["https://[::1]:8443/devmgr/docs/#/Authentication", "https://[::1]:8443"],
  ["\u200e192.0.2.10\u00a0", "https://192.0.2.10:8443"],
  ["192.000.002.007", "https://192.0.2.7:8443"],
  ["010.example.com", "https://010.example.com:8443"],
])("%j, as it was copied, is %s", (written, url) => {
  expect(forms.controller(written)).toBe(url);
});

test.each(["https://jo:pw@lab-a/sm/", "https://lab-a/um/", "https://jo:1/#/pw@lab-a"])("%s is refused", (written) => {
  expect(() => forms.controller(written)).toThrow(/Write it like/);
});

test.each([
  ["192.0.2.010", /octal. If you mean 192.0.2.10,/],
  ["192.0.2.09.", /octal. If you mean 192.0.2.9,/],
  ["192.0.2.０１０", /octal/],
  ["192.0.2.0x10", /not an IP/],
  ["192.0.2", /not an IP/],
  ["8443", /not an IP/],
])("%s is never read as another address", (host, message) => {
  for (const written of [host, `https://${host}:8443/sm/`]) expect(() => forms.controller(written)).toThrow(message);
  expect(() => readProxyUrl(`http://jo:pw@${host}:3128`)).toThrow(message);
});

test("a directory server and a syslog target with a leading zero are refused too", () => {
  expect(() => forms.ldapUrl("ldaps://192.0.2.010")).toThrow(/octal/);
  expect(() => forms.host("192.0.2.010")).toThrow(/octal/);
  // This is how a URL that an array holds is read.
  expect(() => parseServerUrl("ldaps://192.0.2.010:636")).toThrow(/octal/);
  expect(parseServerUrl("ldaps://192.0.2.100:636").host).toBe("192.0.2.100");
});

function urlsIn(content, name = "arrays.csv") {
  const addresses = join(useFolder({ [name]: content }), name);
  return readSettings([], { addresses, username: "admin", out: "access.yaml", concurrency: 1 }).urls;
}

test.each([
  '"Name","Address","Port"\r\n"lab, ""one""","192.0.2.1","443"\r\n"two\nlines","192.0.2.2",""\r\n,,\r\n',
  "sep=;\nPort;IP address;Gateway IP;Password\n443;192.0.2.1;192.0.2.254;a #b\n;192.0.2.2;192.0.2.254;hunter2",
  "#,Hostname,Controller A,Port A,Controller B,Port B,Firmware\n1,lab,192.0.2.1,443,192.0.2.2,8443,11.80.1",
  '#TYPE System.Object\n"Controller","IPAddress"\n"A","192.0.2.1:443"\n"B","192.0.2.2"',
  "\ufeffhost,port\n192.0.2.1,443\n\ufeffhost,port\n192.0.2.2,8443\n",
  '"192.0.2.1",443\n192.0.2.2;8443 # second',
  Buffer.from("Standort;IP-Adresse;Port\nMünchen;192.0.2.1;443\nKöln;192.0.2.2;8443", "latin1"),
  Buffer.from("\ufeffSite\tctrl_a\tctrl_b\nA, B\thttps://192.0.2.1/sm/en-US/#/home\t192.0.2.2", "utf16le"),
])("a spreadsheet's file gives its addresses and nothing else (%#)", (content) => {
  for (const name of ["arrays.csv", "arrays.txt"])
    expect(urlsIn(content, name)).toEqual(["https://192.0.2.1", "https://192.0.2.2:8443"]);
});

test.each(["hosts.txt", "hosts.csv"])("hosts in %s are not taken for headings", (name) => {
  expect(urlsIn("controller-a\ncontroller-b", name)).toEqual([
    "https://controller-a:8443",
    "https://controller-b:8443",
  ]);
});

test.each([
  ["Name,Where\nlab,192.0.2.1", /No heading names the addresses/],
  ["Gerät,Ziel\nlab,192.0.2.1", /No heading names the addresses/],
  ['Note,Address,Port\n"a\nb",192.0.2.1,1\nc,192.0.2.2,hunter2', /arrays.csv:4: A port is a number/],
  ["Address,Port\n192.0.2.1:443,8443", /two different ports/],
  ["Address,Port 1,Port 2\n192.0.2.1,443,8443", /which port/],
  ['Address,Note\n192.0.2.1,"open\n192.0.2.010,x', /arrays.csv:3: .*octal/],
])("the table %j is refused with its cause", (content, message) => {
  expect(() => urlsIn(content)).toThrow(message);
});
