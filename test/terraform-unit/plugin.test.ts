import { X509Certificate } from "node:crypto";
import { copyFileSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { credentials, Client } from "@grpc/grpc-js";
import "reflect-metadata";
import { KeyUsageFlags, KeyUsagesExtension } from "@peculiar/x509";
import { defineMethod } from "../../provider/terraform/protocol.js";
import { makeCa } from "../helpers/certificates.js";
import { root, run, start, useFolder } from "../helpers/command.js";

const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const cookie = { TF_PLUGIN_MAGIC_COOKIE: "d602bf8f470bc67ca7faa0386276bbdd4330efaf76d1a219cb4d6991ca9872b2" };
const program = [process.execPath, join(root, "dist/js/terraform.js")];

/** Like Terraform's own: a CA that also signs as a client. */
const makeIdentity = () =>
  makeCa({ extensions: [new KeyUsagesExtension(KeyUsageFlags.keyCertSign | KeyUsageFlags.digitalSignature, true)] });

async function install() {
  const cwd = useFolder();
  expect((await run(["terraform", "install"], { cwd })).code).toBe(0);
  return { cwd, folder: join(cwd, "terraform.d/plugins/terraform.local/santricity-access/eseries") };
}

describe("terraform install", () => {
  test("writes the same launcher, with no path of this machine, for each platform, and can run again", async () => {
    const { cwd, folder } = await install();
    expect((await run(["terraform", "install"], { cwd })).code).toBe(0);
    const launchers = ["linux_amd64", "linux_arm64", "darwin_amd64", "darwin_arm64"].map((platform) => {
      const place = join(folder, manifest.version, platform);
      expect(readdirSync(place)).toEqual(["terraform-provider-eseries"]);
      return readFileSync(join(place, "terraform-provider-eseries"), "utf8");
    });
    expect(new Set(launchers).size).toBe(1);
    expect(launchers[0]).not.toContain(root);
    expect(launchers[0]).not.toContain(process.execPath);
  });

  test("its launcher finds the package through Terraform's link, and says so when the package has gone", async () => {
    const { cwd, folder } = await install();
    symlinkSync(join(folder, manifest.version, "linux_amd64"), join(cwd, "a link"));
    const launch = () => run([], { program: [join(cwd, "a link/terraform-provider-eseries")] });
    expect((await launch()).stdout).toContain("This is a provider");
    writeFileSync(join(folder, `${manifest.version}.paths`), `${process.execPath}\n${join(cwd, "gone.js")}\n`);
    expect(await launch()).toMatchObject({ code: 1, stdout: expect.stringContaining("was not found") });
  });

  test("a copy of its launcher, as in a restored .terraform, finds the package from the working or home folder", async () => {
    const { cwd, folder } = await install();
    const elsewhere = useFolder();
    const copy = join(elsewhere, "terraform-provider-eseries");
    copyFileSync(join(folder, manifest.version, "linux_amd64/terraform-provider-eseries"), copy);
    const launch = async (cwd) => (await run([], { program: [copy], cwd, env: { HOME: elsewhere } })).stdout;
    expect(await launch(cwd)).toContain("This is a provider");
    expect(await launch(elsewhere)).toContain("was not found");
    await run(["terraform", "install", "--dir", join(elsewhere, ".terraform.d/plugins")]);
    expect(await launch(elsewhere)).toContain("This is a provider");
  });

  test("names a folder that cannot be written", async () => {
    const { code, stderr } = await run(["terraform", "install", "--dir", "file"], { cwd: useFolder({ file: "" }) });
    expect(code).toBe(1);
    expect(stderr).toContain("file could not be written (ENOTDIR)");
  });
});

describe("the provider's process", () => {
  test("does not serve without TLS", async () => {
    expect(await run([], { program, env: cookie })).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("only over TLS"),
    });
  });

  test("answers only the Terraform that started it, outlives Ctrl-C, and ends when told to", async () => {
    const [terraform, stranger] = [await makeIdentity(), await makeIdentity()];
    const plugin = start([], { program, env: { ...cookie, PLUGIN_CLIENT_CERT: terraform.pem } });
    const [, address, served] = await plugin.waitFor(/^1\|6\|tcp\|(127\.0\.0\.1:\d+)\|grpc\|([^=\n]+)\n/);
    const trusted = Buffer.from(new X509Certificate(Buffer.from(served, "base64")).toString());

    const [getSchema, shutdown] = [defineMethod("GetProviderSchema"), defineMethod("Shutdown")];

    function call({ path, requestSerialize, responseDeserialize }, identity) {
      const own = identity ? [Buffer.from(identity.key), Buffer.from(identity.pem)] : [];
      const options = { "grpc.ssl_target_name_override": "localhost", "grpc.enable_http_proxy": 0 };
      const client = new Client(address, credentials.createSsl(trusted, ...own), options);
      return new Promise((resolve, reject) =>
        client.makeUnaryRequest(path, requestSerialize, responseDeserialize, {}, (error, reply) =>
          error ? reject(error) : resolve(reply),
        ),
      ).finally(() => client.close());
    }

    await expect(call(getSchema)).rejects.toThrow("UNAVAILABLE");
    await expect(call(getSchema, stranger)).rejects.toThrow("UNAVAILABLE");
    plugin.child.kill("SIGINT");
    expect((await call(getSchema, terraform)).resources).toMatchObject([{ name: "eseries_access" }]);
    await call(shutdown, terraform);
    expect((await plugin.done).code).toBe(0);
  });

  test("ends when the Terraform that started it is killed", async () => {
    const env = { ...cookie, PLUGIN_CLIENT_CERT: (await makeIdentity()).pem };
    const parent = start(program, { program: ["sh", "-c", '"$0" "$1"; exit'], env });
    await parent.waitFor(/grpc/);
    parent.child.kill("SIGKILL");
    // The pipes close only once the provider, which shares them, has ended too.
    expect((await parent.done).stderr).toBe("");
  });
});
