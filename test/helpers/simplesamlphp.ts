import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeServerCertificate } from "./certificates.js";
import { freePorts } from "./ports.js";
import { findProgram } from "./programs.js";
import { startServer } from "./slapd.js";

const PACKAGES = "simplesamlphp php-cli php-xml php-mbstring";
const WEB_ROOT = "/usr/share/simplesamlphp/www";

/**
 * Starts SimpleSAMLphp as an IdP. `people` gives each name its attributes, and the password is NAME-password.
 * Browsers reach it as localhost, which is another site than a controller's 127.0.0.1, as a real IdP is.
 */
export async function startSimpleSamlPhp(people: Record<string, Record<string, string[]>>) {
  const php = findProgram("php", PACKAGES);
  if (!existsSync(WEB_ROOT)) throw new Error(`${WEB_ROOT} is missing. Install it: apt-get install ${PACKAGES}`);
  const folder = await mkdtemp(join(tmpdir(), "simplesamlphp-"));
  const removeFolder = () => rm(folder, { recursive: true, force: true });
  const [port] = await freePorts(1);
  try {
    await prepare(folder, port, people);
    // Without opcache, each request reads the configuration as it then is.
    const command = [php, "-d", "opcache.enable=0", "-S", `127.0.0.1:${port}`, "-t", WEB_ROOT];
    const server = await startServer("env", [`SIMPLESAMLPHP_CONFIG_DIR=${folder}`, ...command], "127.0.0.1", port);
    return {
      metadata: () => download(`http://127.0.0.1:${port}/saml2/idp/metadata.php`),
      /** Has it answer just these service providers, each given as the path of its metadata file. */
      register: (files: string[]) => writeConfiguration(folder, port, files),
      /** Has it sign with a new key. */
      changeKey: () => writeKey(folder),
      close: () => server.stop().then(removeFolder),
    };
  } catch (error) {
    await removeFolder();
    throw error;
  }
}

async function download(url) {
  const response = await fetch(url);
  const text = await response.text();
  if (!text.startsWith("<?xml")) throw new Error(`SimpleSAMLphp gave no metadata. It needs ${PACKAGES}.\n${text}`);
  return text;
}

async function prepare(folder, port, people) {
  await mkdir(join(folder, "metadata"));
  await writeKey(folder);
  await writeConfiguration(folder, port, []);
  const accounts = Object.entries(people).map(([name, attributes]) => [
    `${name}:${name}-password`,
    { uid: [name], ...attributes },
  ]);
  await writePhp(join(folder, "authsources.php"), "$config", {
    people: { 0: "exampleauth:UserPass", ...Object.fromEntries(accounts) },
  });
  await writePhp(join(folder, "metadata/saml20-idp-hosted.php"), "$metadata", {
    "https://idp.example.com/saml": {
      host: "__DEFAULT__",
      auth: "people",
      privatekey: "signing.key",
      certificate: "signing.pem",
      "simplesaml.nameidattribute": "uid",
    },
  });
}

async function writeKey(folder) {
  const { pem, key } = await makeServerCertificate({ name: "idp.example.com", keyType: "rsa" });
  await writeFile(join(folder, "signing.pem"), pem);
  await writeFile(join(folder, "signing.key"), key, { mode: 0o600 });
}

function writeConfiguration(folder, port, serviceProviders) {
  return writePhp(join(folder, "config.php"), "$config", {
    baseurlpath: `http://localhost:${port}/`,
    ...Object.fromEntries(["certdir", "loggingdir", "datadir", "tempdir"].map((name) => [name, `${folder}/`])),
    metadatadir: `${folder}/metadata/`,
    "metadata.sources": [{ type: "flatfile" }, ...serviceProviders.map((file) => ({ type: "xml", file }))],
    secretsalt: "test-salt",
    timezone: "UTC",
    "admin.checkforupdates": false,
    "enable.saml20-idp": true,
    "module.enable": { core: true, saml: true, exampleauth: true },
    "logging.handler": "errorlog",
    showerrors: true,
    errorreporting: false,
    "store.type": "phpsession",
    "session.phpsession.savepath": folder,
    "session.cookie.secure": false,
  });
}

function writePhp(file, variable, value) {
  return writeFile(file, `<?php\n${variable} = json_decode(<<<'JSON'\n${JSON.stringify(value)}\nJSON, true);\n`);
}
