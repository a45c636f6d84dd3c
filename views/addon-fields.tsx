// What can be added to a model: LoRAs, embeddings and another VAE.

import type { FC } from "hono/jsx";
import type { Addon } from "../pipelines/addons/addon.ts";
import { promptTextFor } from "../pipelines/addons/choose-addons.ts";
import { whyMisfit } from "../pipelines/addons/fit.ts";
import { type FormState, Group, NumberField, SelectField } from "./fields.tsx";
import { byName } from "./installed-addons.tsx";
import { at } from "./site.ts";

/** A longer list gets a search box. */
const FEW = 8;

const showsFormAgain = ({ pipeline }: FormState): Record<string, string> => ({
  type: "submit",
  formaction: at(`/${pipeline}/settings#addons-group`),
});

const Offer: FC<{ form: FormState; addon: Addon }> = ({ form, addon }) => {
  const isLora = addon.kind === "lora";
  const button = { ...showsFormAgain(form), value: promptTextFor(addon) };
  return (
    <li data-id={addon.id}>
      <button {...button} name="add:prompt">
        <span>{addon.id}</span> <span class="hint">{isLora ? "LoRA" : "Embedding"}</span>
      </button>
      {!isLora && !form.model.embedsGuidance && (
        <button {...button} name="add:negativePrompt" aria-label={`Negative: ${addon.id}`}>Negative</button>
      )}
    </li>
  );
};

export const AddonGroup: FC<{ form: FormState }> = ({ form }) => {
  const { model, listing: { loras, embeddings } } = form;
  const installed = byName([...loras, ...embeddings]);
  if (installed.length === 0) {
    return (
      <p id="no-addons" class="section hint">
        Put LoRAs into the models folder's lora/, and embeddings into its embeddings/.
      </p>
    );
  }
  const fitting = installed.filter((addon) => !whyMisfit(addon, model));
  const others = installed.length - fitting.length;
  return (
    <Group id="addons" title="LoRAs and embeddings">
      {fitting.length > FEW && (
        <input
          id="addon-search"
          class="scripted"
          type="search"
          autocomplete="off"
          placeholder={`Search ${fitting.length} names`}
          aria-label="Search the LoRAs and embeddings"
        />
      )}
      {fitting.length > 0 && (
        <ul id="addons" class="addons">
          {fitting.map((addon) => <Offer key={addon.path} form={form} addon={addon} />)}
        </ul>
      )}
      <p class="hint">
        {fitting.length > 0 && "Choose one to add it to the prompt. "}
        {others > 0 && (
          <a href={at("/models#addon-lists")}>{others === 1 ? "1 does" : `${others} do`} not fit this model.</a>
        )}
      </p>
      {form.models.length > 1 && (
        <noscript>
          <button {...showsFormAgain(form)}>List those for the chosen model</button>
        </noscript>
      )}
    </Group>
  );
};

export const VaeAndClipSkip: FC<{ form: FormState }> = ({ form }) => {
  const vaes = form.listing.vaes.map((vae) => [vae.id, vae.id, whyMisfit(vae, form.model) ?? ""]);
  return (
    <div class="pairs">
      <NumberField form={form} name="clipSkip" />
      {/* A VAE that has gone is still shown, so that it can be cleared. */}
      {(vaes.length > 0 || form.values.vae) && (
        <SelectField form={form} name="vae" options={[["", "Model's own"], ...vaes]} />
      )}
    </div>
  );
};
