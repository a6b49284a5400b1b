import { setTimeout as sleep } from "node:timers/promises";
import { openRunFiles } from "../../provider/pulumi/home/run-files.js";
import { useFolder } from "../helpers/command.js";

test("callers in one process hold the bind tallies in the order of their arrival, also after one has failed", async () => {
  const { tallies } = openRunFiles(useFolder(), "127.0.0.1:1");
  const callers = [...Array(20).keys()];
  const failedBindsSeenBy = (caller) =>
    tallies.hold(async (all) => {
      const { failed = 0 } = all.get("account") ?? {};
      await sleep(2);
      all.set("account", { failed: failed + 1 });
      if (caller === 3) throw Object.assign(new Error("The bind was refused."), { failed });
      return failed;
    });
  const seen = await Promise.all(callers.map((caller) => failedBindsSeenBy(caller).catch(({ failed }) => failed)));
  expect(seen).toEqual(callers);
});
