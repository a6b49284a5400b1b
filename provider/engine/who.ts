// Answers who can log in to each array of a fleet. Arrays with equal settings share the work and the answer.
import { answerOfUnreadArray, type Answer } from "../who/answer.js";
import { sharingAnswers } from "../who/equal-answers.js";
import { declaredLoginSettings, readLoginSettings, type LoginSettings } from "../who/login-settings.js";
import { createAnswerer, settingsNeededFor, type Question } from "../who/question.js";
import type { Fleet, Result, Target, Watcher } from "./fleet.js";

export interface ArrayAnswer {
  name: string;
  answer: Answer;
  /** False if the array could not be read. The answer then says only why. */
  isRead: boolean;
}

export async function answerQuestion(
  fleet: Fleet,
  targets: Target[],
  question: Question & { live?: boolean },
  watcher: Watcher,
): Promise<ArrayAnswer[]> {
  const reading = { others: targets.map(({ access }) => access), ...settingsNeededFor(question) };
  const settings: Result<LoginSettings>[] = question.live
    ? await fleet.each(targets, (array, { access }) => readLoginSettings(array, access, reading), watcher)
    : targets.map(({ name, access }) => ({ name, value: declaredLoginSettings(access) }));
  const ask = sharingAnswers(createAnswerer(question, fleet.binds));
  return Promise.all(
    settings.map(async ({ name, value, error }) => ({
      name,
      answer: error ? answerOfUnreadArray(error.message) : await ask(value),
      isRead: !error,
    })),
  );
}
