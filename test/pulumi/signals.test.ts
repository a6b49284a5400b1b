import { spawn } from "node:child_process";
import { once } from "node:events";
import { root } from "../helpers/command.js";
import { inputsFor } from "../helpers/lifecycle.js";
import { useSim } from "../helpers/sim.js";

test("a provider logs out when its terminal is closed", async () => {
  const sim = await useSim();
  const inputs = JSON.stringify(inputsFor(sim, "Sessions", { idleMinutes: 20 }));
  const program = `const { call } = await import("santricity-access/runtime");
    await call("create", [${inputs}]);
    setInterval(() => {}, 1000);
    process.kill(process.pid, "SIGHUP");`;
  const provider = spawn(process.execPath, ["--input-type=module", "-e", program], { cwd: root, stdio: "ignore" });
  expect(await once(provider, "exit")).toEqual([0, null]);
  expect(sim.requests.at(-1)).toMatchObject({ method: "DELETE", path: "/devmgr/utils/login" });
}, 60_000);
