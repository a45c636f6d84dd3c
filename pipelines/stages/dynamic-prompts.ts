// A prompt with choices in it gives each picture of a batch its own, which the picture's PNG records.

import { mapped } from "../../lib/generators.ts";
import type { Wildcards } from "../diffusion/prompts/choices.ts";
import { commentNotes } from "../diffusion/prompts/notes.ts";
import { promptsFor, withoutPastedSettings } from "../diffusion/prompts/template.ts";
import { picturesOf } from "../request/comparison/checks.ts";
import { settingsInPrompt } from "../request/import/read.ts";
import type { DiffusionParams } from "../request/params.ts";
import { type Events, type Finish, notes } from "./events.ts";

const PASTED =
  "The prompt held generation data. Its first part was drawn, and its negative prompt and settings had no effect: send them as fields, or paste it all into the form";
const UNREAD_SETTINGS =
  "A prompt held another program's settings, which were read as words: paste them into the form's prompt, or post them to the tab's /import";
const LONGEST_SHOWN = 300;

const shown = (text: string): string =>
  JSON.stringify(text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN).toWellFormed()}…` : text);

/** A job's notes, less those that tell what other seeds chose. */
export const notesForSeed = (all: string[], seed: number): string[] =>
  all.filter((note) => Number(note.match(/^Seed (\d+) chose the /)?.[1] ?? seed) === seed);

export async function* withChosenPrompts(
  given: DiffusionParams,
  wildcards: Wildcards | undefined,
  finish: Finish,
  draw: (params: DiffusionParams, finish: Finish) => Events,
): Events {
  const typed = { ...given, prompt: withoutPastedSettings(given.prompt) };
  yield* notes(
    typed.prompt !== given.prompt && PASTED,
    [typed.prompt, typed.negativePrompt].some((text) => settingsInPrompt(text)) && UNREAD_SETTINGS,
  );
  const pictures = picturesOf(typed).map((picture) => ({ ...picture, ...promptsFor(picture, wildcards) }));
  const [choosesPrompt, choosesNegative] = (["prompt", "negativePrompt"] as const).map((field) =>
    pictures[0][field] !== typed[field]
  );
  if (!choosesPrompt && !choosesNegative) return yield* draw(typed, finish);

  yield* notes(...commentNotes(typed.prompt), ...commentNotes(typed.negativePrompt));
  // The keys are those of sd-dynamic-prompts.
  const templates = {
    ...(choosesPrompt && { "Template": typed.prompt }),
    ...(choosesNegative && { "Negative Template": typed.negativePrompt }),
  };
  const recording: Finish = (image, index, caption) =>
    finish(image, index, { ...caption, settings: { ...caption.settings, ...templates } });
  for (const [index, picture] of pictures.entries()) {
    yield* notes(
      choosesPrompt && `Seed ${picture.seed} chose the prompt ${shown(picture.prompt)}`,
      choosesNegative && `Seed ${picture.seed} chose the negative prompt ${shown(picture.negativePrompt)}`,
    );
    yield* mapped(draw(picture, recording), (event) => "index" in event ? { ...event, index } : event);
  }
}
