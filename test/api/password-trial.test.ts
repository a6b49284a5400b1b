import { setImmediate as settle } from "node:timers/promises";
import pLimit from "p-limit";
import { PasswordTrial } from "../../provider/api/password-trial.js";

/** Begins one use of each trial. `underWay` gets a way to end each use that has sent its password. */
async function begin(...trials) {
  const underWay = [];
  const send = () => new Promise((resolve, reject) => underWay.push({ resolve, reject }));
  const results = trials.map((trial) => trial.use(send, (reason) => `not sent: ${reason}`).catch(String));
  await settle();
  return { underWay, results };
}

test("a password goes alone until it has worked, and then side by side", async () => {
  const trial = new PasswordTrial();
  const { underWay, results } = await begin(trial, trial, trial, trial);
  expect(underWay).toHaveLength(1);
  underWay[0].reject("no answer");
  await settle();
  expect([await results[0], underWay.length]).toEqual(["no answer", 2]);
  trial.noteWorked();
  underWay[1].resolve();
  await settle();
  expect(underWay).toHaveLength(4);
});

test("a refused password is sent neither by those who wait nor later", async () => {
  const trial = new PasswordTrial();
  const { underWay, results } = await begin(trial, trial);
  trial.noteRefused("wrong");
  underWay[0].resolve("refused");
  expect(await Promise.all(results)).toEqual(["refused", "not sent: wrong"]);
  expect(await (await begin(trial)).results[0]).toBe("not sent: wrong");
});

test("trials that share a queue take turns", async () => {
  const queue = pLimit(1);
  const { underWay } = await begin(new PasswordTrial({ queue }), new PasswordTrial({ queue }));
  expect(underWay).toHaveLength(1);
});

test("a use that takes longer than any refusal no longer holds up the next", async () => {
  const trial = new PasswordTrial({ refusalWaitMs: 20 });
  const { underWay, results } = await begin(trial);
  expect(await trial.use(() => Promise.resolve("second"), String)).toBe("second");
  underWay[0].resolve("first");
  expect(await results[0]).toBe("first");
});
