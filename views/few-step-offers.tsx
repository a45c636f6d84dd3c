import type { FC } from "hono/jsx";
import { promptTextFor } from "../pipelines/addons/choose-addons.ts";
import { whyMisfit } from "../pipelines/addons/fit.ts";
import { SPACINGS } from "../pipelines/diffusion/schedule.ts";
import { SCHEDULERS } from "../pipelines/diffusion/schedulers.ts";
import { type FewStep, fewStepLora, fewStepModel } from "../pipelines/request/sampling/few-step.ts";
import type { FormState } from "./fields.tsx";
import { reshaping } from "./job-form.tsx";
import { at } from "./site.ts";

/** The name of a button whose value is fields to set, written as in a query. */
export const APPLY_FIELD = "apply";

const Offer: FC<{ form: FormState; fewStep: FewStep; label: string; tag?: string }> = (
  { form, fewStep: { settings }, label, tag },
) => {
  const { scheduler, spacing, steps, cfg } = settings;
  const value = new URLSearchParams({
    scheduler,
    spacing,
    steps: String(steps),
    cfg: String(cfg),
    ...(tag && { tag }),
  });
  const summary = [
    `${steps} ${steps === 1 ? "step" : "steps"}`,
    `CFG ${cfg}`,
    SCHEDULERS[scheduler].label,
    spacing !== "model" && SPACINGS[spacing],
  ];
  return (
    <li>
      <button
        type="submit"
        name={APPLY_FIELD}
        value={String(value)}
        formaction={at(`/${form.pipeline}/settings`)}
        {...reshaping(form)}
      >
        <span>{label}</span> <span class="hint">{summary.filter(Boolean).join(", ")}</span>
      </button>
    </li>
  );
};

/** One click gives a few-step model its settings, or adds a few-step LoRA to the prompt with its own. */
export const FewStepOffers: FC<{ form: FormState }> = ({ form, form: { model, listing } }) => {
  const own = fewStepModel(model);
  const loras = listing.loras.flatMap((lora) => {
    const fewStep = fewStepLora(lora);
    return fewStep && !whyMisfit(lora, model) ? [{ lora, fewStep }] : [];
  });
  return (
    <div id="few-step" class="section">
      {own && <p class="hint">By its name, this model draws in a few steps, and needs settings to match.</p>}
      {(own || loras.length > 0) && (
        <ul class="addons offers" aria-label="Few-step settings">
          {own && <Offer form={form} fewStep={own} label={`Use ${own.label} settings`} />}
          {loras.map(({ lora, fewStep }) => (
            <Offer key={lora.path} form={form} fewStep={fewStep} label={`Use ${lora.id}`} tag={promptTextFor(lora)} />
          ))}
        </ul>
      )}
    </div>
  );
};
