import type { FC } from "hono/jsx";
import { SPACINGS } from "../pipelines/diffusion/schedule.ts";
import { SCHEDULERS } from "../pipelines/diffusion/schedulers.ts";
import type { Model } from "../pipelines/models/describe.ts";
import { PLATFORMS, type ProbeResult, usablePlatforms } from "../pipelines/onnx/platforms.ts";
import { FIELDS } from "../pipelines/params.ts";
import { type FormState, NumberField, SelectField, TextField } from "./fields.tsx";
import { Partial } from "./layout.tsx";

const SCHEDULER_OPTIONS = Object.entries(SCHEDULERS).map(([id, { label }]) => [id, label]);

function platformOptions(probes: ProbeResult[]): string[][] {
  const usable = usablePlatforms(probes);
  const emulated = (id: string): boolean => probes.some((probe) => probe.id === id && probe.works && probe.emulated);
  return [
    ["auto", `Auto (${PLATFORMS[usable[0] ?? "cpu"].label})`],
    ...usable.map((id) => [id, PLATFORMS[id].label + (emulated(id) ? " (emulated, slow)" : "")]),
  ];
}

const About: FC<{ model: Model }> = ({ model: { id, card } }) => (
  <div id="about">
    {(card.about || card.demo) && (
      <p class="hint">
        {card.about} {card.demo && <a href="/models">Get a real model.</a>}
      </p>
    )}
    {card.prompts && (
      <ul class="suggestions" aria-label="Suggested prompts">
        {card.prompts.map((prompt) => (
          <li key={prompt}>
            <a href={`/txt2img?${new URLSearchParams({ model: id, prompt })}`} data-suggestion>{prompt}</a>
          </li>
        ))}
      </ul>
    )}
  </div>
);

const ModelSettings: FC<{ form: FormState }> = ({ form }) => {
  const { defaults, embedsGuidance, fixedSize, id } = form.model;
  const unguided = defaults.cfg <= 1 && !embedsGuidance;
  return (
    <div id="model-settings" class="pairs">
      <input type="hidden" name="shownFor" value={id} />
      <SelectField form={form} name="scheduler" label="Scheduler" options={SCHEDULER_OPTIONS} />
      <SelectField form={form} name="spacing" label="Spacing" options={Object.entries(SPACINGS)} />
      <NumberField form={form} name="steps" label="Steps" hint={`${defaults.steps} suits this model`} />
      <NumberField
        form={form}
        name="cfg"
        label="CFG"
        hint={unguided ? "Leave at 1: no guidance" : "Higher is more literal"}
      />
      <NumberField
        form={form}
        name="width"
        label="Width"
        hint={fixedSize ? `At most ${fixedSize.width}` : `Best near ${defaults.width}`}
      />
      <NumberField
        form={form}
        name="height"
        label="Height"
        hint={fixedSize ? `At most ${fixedSize.height}` : `Best near ${defaults.height}`}
      />
    </div>
  );
};

/** The parts of the form that follow the model. */
export const ModelChange: FC<{ form: FormState }> = ({ form }) => (
  <>
    <ModelSettings form={form} />
    <Partial target="#about" swap="outerHTML">
      <About model={form.model} />
    </Partial>
  </>
);

export const Txt2imgForm: FC<{ form: FormState }> = ({ form }) => (
  <form
    id="txt2img"
    class="panel"
    method="post"
    action="/txt2img"
    hx-post="/txt2img"
    hx-target="#jobs"
    hx-swap="afterbegin"
    hx-sync="this:queue all"
  >
    <TextField form={form} name="prompt" label="Prompt" rows={3} placeholder="Describe the picture" />
    <button type="submit" class="primary">Generate</button>
    {Object.entries(form.errors).filter(([name]) => !FIELDS.some((field) => field === name))
      .map(([name, message]) => <p key={name} class="error">{name}: {message}</p>)}
    <About model={form.model} />
    <TextField form={form} name="negativePrompt" label="Negative prompt" rows={1} placeholder="What to leave out" />
    <div class="pairs">
      <SelectField
        form={form}
        name="model"
        label="Model"
        options={form.models.map(({ id, card }) => [id, card.demo ? `${id} (demo)` : id])}
        attributes={{
          "hx-get": "/txt2img/settings",
          "hx-target": "#model-settings",
          "hx-swap": "outerHTML",
          "hx-sync": "this:replace",
        }}
      />
      <SelectField form={form} name="platform" label="Platform" options={platformOptions(form.probes)} />
    </div>
    {form.models.length > 1 && (
      <noscript>
        <p class="hint">If you choose another model, the settings that you leave as they are take its defaults.</p>
      </noscript>
    )}
    <ModelSettings form={form} />
    <div class="pairs">
      <NumberField form={form} name="seed" label="Seed" hint="-1 draws a new one" />
      <NumberField form={form} name="batch" label="Batch" hint="How many pictures" />
    </div>
  </form>
);
