import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { useFolder, writeFiles } from "./command.js";
import { freePorts } from "./ports.js";
import { findProgram } from "./programs.js";
import { closeAfterTest } from "./sim.js";
import { startServer } from "./slapd.js";

/** Starts tinyproxy on loopback for one test. With a password, its user is `jo`. */
export async function useTinyproxy({ password, onlyPort } = {}) {
  const folder = useFolder();
  const [port] = await freePorts(1);
  const settings = [
    `Port ${port}`,
    "Listen 127.0.0.1",
    "MaxClients 100",
    `LogFile "${folder}/log"`,
    "LogLevel Connect",
  ];
  if (password) settings.push(`BasicAuth jo ${password}`);
  if (onlyPort) settings.push(`ConnectPort ${onlyPort}`);
  writeFiles(folder, { "tinyproxy.conf": `${settings.join("\n")}\n` });
  const command = ["-d", "-c", join(folder, "tinyproxy.conf")];
  const server = await startServer(findProgram("tinyproxy", "tinyproxy-bin"), command, "127.0.0.1", port);
  closeAfterTest({ close: server.stop });

  /** The host and port of each CONNECT request so far. */
  async function targets() {
    const log = await readFile(join(folder, "log"), "utf8");
    return [...log.matchAll(/Request \(file descriptor \d+\): CONNECT (\S+)/g)].map(([, target]) => target);
  }
  return { url: `http://127.0.0.1:${port}`, targets };
}
