// The controls for upscaling and face correction, which four tabs share.

import type { FC } from "hono/jsx";
import {
  defaultUpscaler,
  ENHANCEMENT_DEFAULTS,
  LANCZOS,
  NO_UPSCALER,
  whyNoDenoise,
  whyNoFaces,
} from "../pipelines/enhancement.ts";
import { ENHANCEMENT_FIELDS } from "../pipelines/params.ts";
import { CheckField, type FormState, NumberField, SelectField } from "./fields.tsx";

const GENERAL_UPSCALER = "realesr-general-x4v3";

const Get: FC<{ offer: string; label?: string }> = ({ offer, label = "Download it." }) => (
  <a href={`/models#offer-${offer}`}>{label}</a>
);

function chosenUpscaler({ values, pipeline, listing }: FormState): string {
  // A finished job that only corrected faces names no upscaler.
  const usual = pipeline === "upscale" && !values.correction ? defaultUpscaler(listing) : NO_UPSCALER;
  return values.upscaling || usual;
}

/** The fields that follow the upscaler. Blank ones take its defaults, so that choosing another needs no script. */
export const UpscalerSettings: FC<{ form: FormState }> = ({ form }) => {
  const { upscalers } = form.listing;
  const chosen = chosenUpscaler(form);
  const upscaler = upscalers.find(({ id }) => id === chosen);
  const usualScale = upscaler?.scale ?? (chosen === LANCZOS ? ENHANCEMENT_DEFAULTS.lanczosScale : 1);
  const noDenoise = whyNoDenoise(upscaler);
  const offered = !upscalers.some(({ id }) => id === GENERAL_UPSCALER);
  return (
    <div id="upscaler-settings" class="pairs">
      <NumberField
        form={form}
        name="outscale"
        label="Outscale"
        placeholder={`${usualScale}`}
        hint="The final size: 0.25 to 8 times"
      />
      <NumberField
        form={form}
        name="denoise"
        label="Denoise"
        placeholder={noDenoise ? undefined : `${ENHANCEMENT_DEFAULTS.denoise}`}
        disabled={Boolean(noDenoise)}
        hint={noDenoise
          ? <>{noDenoise}. {offered && <Get offer={GENERAL_UPSCALER} />}</>
          : "0 keeps grain; 1 smooths it away"}
      />
    </div>
  );
};

const FaceFields: FC<{ form: FormState }> = ({ form }) => {
  const lack = whyNoFaces(form.listing);
  const ids = form.listing.restorers.map(({ id }) => id);
  const values = { ...form.values, correction: form.values.correction || ids[0] };
  return (
    <>
      <CheckField
        form={form}
        name="faces"
        label="Correct faces"
        disabled={Boolean(lack)}
        hint={lack && (
          <>
            {lack.reason}. <Get offer={lack.offer} />
          </>
        )}
      />
      {!lack && (
        <div class="pairs">
          <SelectField
            form={{ ...form, values }}
            name="correction"
            label="Face model"
            options={ids.map((id) => [id, id])}
          />
          <NumberField
            form={form}
            name="faceStrength"
            label="Face strength"
            placeholder={`${ENHANCEMENT_DEFAULTS.faceStrength}`}
            hint="0 keeps the face; 1 replaces it"
          />
        </div>
      )}
    </>
  );
};

export const EnhanceFields: FC<{ form: FormState }> = ({ form }) => {
  const { upscalers } = form.listing;
  const models = upscalers.map(({ id, scale }) => [id, `${id} (×${scale})`]);
  return (
    <>
      <SelectField
        form={{ ...form, values: { ...form.values, upscaling: chosenUpscaler(form) } }}
        name="upscaling"
        label="Upscaler"
        options={[[NO_UPSCALER, "None"], ...models, [LANCZOS, "Lanczos (no model)"]]}
        hint={upscalers.every(({ starter }) => starter) &&
          (
            <>
              The starter sharpens edges, and adds no texture. <Get offer={GENERAL_UPSCALER} label="Get Real-ESRGAN." />
            </>
          )}
        attributes={{
          "hx-get": `/${form.pipeline}/upscaler`,
          "hx-include": "#upscaler-settings input",
          "hx-target": "#upscaler-settings",
          "hx-swap": "outerHTML",
          "hx-sync": "this:replace",
        }}
      />
      <UpscalerSettings form={form} />
      <FaceFields form={form} />
    </>
  );
};

/** Folded away until it is used. */
export const EnhanceSection: FC<{ form: FormState }> = ({ form }) => {
  const used = chosenUpscaler(form) !== NO_UPSCALER || form.values.faces || form.values.outscale;
  return (
    <details open={Boolean(used) || ENHANCEMENT_FIELDS.some((name) => name in form.errors)}>
      <summary>Upscale and correct faces</summary>
      <div>
        <EnhanceFields form={form} />
      </div>
    </details>
  );
};
