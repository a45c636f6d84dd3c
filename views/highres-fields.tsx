import type { FC } from "hono/jsx";
import { yesOrNo } from "../lib/field-types.ts";
import { showSize } from "../pipelines/image/geometry.ts";
import { BY_UPSCALER, whyNoHighres } from "../pipelines/request/highres.ts";
import { HIGHRES_DEFAULTS, HIGHRES_FIELDS } from "../pipelines/request/params.ts";
import { BILINEAR, LANCZOS } from "../pipelines/request/upscaling.ts";
import { CheckField, type FormState, Group, NumberField, SelectField } from "./fields.tsx";
import { SliderField } from "./sliders.tsx";

function methodsOf({ listing, values }: FormState): string[][] {
  return [
    [LANCZOS, "Lanczos"],
    [BILINEAR, "Bilinear"],
    ...listing.upscalers.map(({ id }) => [id, id]),
    ...values.highresMethod === BY_UPSCALER ? [[BY_UPSCALER, "The usual upscaler"]] : [],
  ];
}

/** Folded away until it is used. */
export const HighresGroup: FC<{ form: FormState }> = ({ form }) => {
  const { model, values, errors } = form;
  const on = Boolean(yesOrNo.safeParse(values.highres).data);
  const unfit = whyNoHighres(model);
  const limit = model.fixedSize && `This model cannot refine beyond ${showSize(model.fixedSize)}`;
  return (
    <Group id="highres" title="Highres" open={on || HIGHRES_FIELDS.some((name) => name in errors)}>
      <CheckField
        form={form}
        name="highres"
        label="Enlarge and refine"
        hint={unfit ?? limit ?? "Draws at the size above, enlarges the picture, and draws over it for finer detail"}
      />
      <SliderField
        form={form}
        name="highresScale"
        label="Scale"
        placeholder={`${HIGHRES_DEFAULTS.highresScale}`}
      />
      <SliderField
        form={form}
        name="highresStrength"
        label="Refine by"
        placeholder={`${HIGHRES_DEFAULTS.highresStrength}`}
        hint="0.2 stays close to the picture; 0.6 redraws much of it. This share of the refining steps is run"
      />
      <SelectField form={form} name="highresMethod" label="Enlarge with" options={methodsOf(form)} />
      <div class="pairs">
        <NumberField form={form} name="highresSteps" label="Refining steps" placeholder="As Steps" />
        <NumberField
          form={form}
          name="highresIterations"
          label="Rounds"
          placeholder={`${HIGHRES_DEFAULTS.highresIterations}`}
        />
      </div>
    </Group>
  );
};
