import type { FC, PropsWithChildren } from "hono/jsx";
import { SPACINGS } from "../pipelines/diffusion/schedule.ts";
import { SCHEDULERS } from "../pipelines/diffusion/schedulers.ts";
import { whyUnfit } from "../pipelines/models/abilities.ts";
import { EnhanceSection } from "./enhance-fields.tsx";
import { type FormState, NumberField, optionsOf, PlatformField, SelectField, TextField } from "./fields.tsx";
import { Submit } from "./job-form.tsx";
import { Partial } from "./layout.tsx";

function picturesIn({ source, mask }: FormState["values"]): Record<string, string> {
  return { ...(source && { source }), ...(mask && { mask }) };
}

const About: FC<{ form: FormState }> = ({ form: { pipeline, values, model: { id, card } } }) => (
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
            <a
              href={`/${pipeline}?${new URLSearchParams({ model: id, prompt, ...picturesIn(values) })}`}
              data-suggestion
            >
              {prompt}
            </a>
          </li>
        ))}
      </ul>
    )}
  </div>
);

const ModelSettings: FC<{ form: FormState }> = ({ form }) => {
  const { defaults, embedsGuidance, fixedSize, id } = form.model;
  const unguided = defaults.cfg <= 1 && !embedsGuidance;
  const fromSource = form.pipeline !== "txt2img";
  return (
    <div id="model-settings" class="pairs">
      <input type="hidden" name="shownFor" value={id} />
      <SelectField form={form} name="scheduler" label="Scheduler" options={optionsOf(SCHEDULERS)} />
      <SelectField form={form} name="spacing" label="Spacing" options={Object.entries(SPACINGS)} />
      <NumberField form={form} name="steps" label="Steps" hint={`${defaults.steps} suits this model`} />
      <NumberField
        form={form}
        name="cfg"
        label="CFG"
        hint={unguided ? "Leave at 1: no guidance" : "Higher is more literal"}
      />
      {(["width", "height"] as const).map((side) => (
        <NumberField
          key={side}
          form={form}
          name={side}
          label={fromSource ? `Working ${side}` : side === "width" ? "Width" : "Height"}
          placeholder={fromSource ? "Automatic" : undefined}
          hint={fixedSize ? `At most ${fixedSize[side]}` : `Best near ${defaults[side]}`}
        />
      ))}
    </div>
  );
};

/** The parts of the form that follow the model. */
export const ModelChange: FC<{ form: FormState }> = ({ form }) => (
  <>
    <ModelSettings form={form} />
    <Partial target="#about" swap="outerHTML">
      <About form={form} />
    </Partial>
  </>
);

function modelOptions({ models, pipeline }: FormState): string[][] {
  return models.map((
    model,
  ) => [model.id, model.card.demo ? `${model.id} (demo)` : model.id, whyUnfit(model, pipeline) ?? ""]);
}

/** The controls of every tab that diffuses. The tab's own come after the prompt. */
export const DiffusionFields: FC<PropsWithChildren<{ form: FormState }>> = ({ form, children }) => (
  <>
    <TextField form={form} name="prompt" label="Prompt" rows={3} placeholder="Describe the picture" />
    <Submit form={form} label="Generate" />
    <About form={form} />
    {children}
    <TextField form={form} name="negativePrompt" label="Negative prompt" rows={1} placeholder="What to leave out" />
    <div class="pairs">
      <SelectField
        form={form}
        name="model"
        label="Model"
        options={modelOptions(form)}
        attributes={{
          "hx-get": `/${form.pipeline}/settings`,
          "hx-target": "#model-settings",
          "hx-swap": "outerHTML",
          "hx-sync": "this:replace",
        }}
      />
      <PlatformField form={form} />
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
    <EnhanceSection form={form} />
  </>
);
