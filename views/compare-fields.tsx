import type { FC } from "hono/jsx";
import { SCHEDULER_IDS, SCHEDULERS } from "../pipelines/diffusion/schedulers.ts";
import { type Direction, DIRECTIONS, MAX_CELLS, usualValues } from "../pipelines/request/comparison/checks.ts";
import { AXES, COMPARISON } from "../pipelines/request/comparison/fields.ts";
import { paramsSchema } from "../pipelines/request/params.ts";
import { control, type FormState, Group, Labelled, SelectField } from "./fields.tsx";
import { reshaping } from "./job-form.tsx";

function usualText({ values, model }: FormState, direction: Direction): string | undefined {
  const axis = COMPARISON[direction].type.safeParse(values[direction]).data;
  if (axis === "seed") return "Four in a row, or 1-8";
  const steps = paramsSchema.shape.steps.safeParse(values.steps).data ?? model.defaults.steps;
  return axis && usualValues(axis, { steps, seed: 0 })
    .map((value) => typeof value === "string" ? SCHEDULERS[value].label : value).join(", ");
}

const Side: FC<{ form: FormState; direction: Direction }> = ({ form, direction }) => {
  const list = {
    form,
    name: `${direction}Values`,
    hint: form.values[direction] === "scheduler" &&
      `Any of ${SCHEDULER_IDS.map((id) => SCHEDULERS[id].label).join(", ")}`,
  } as const;
  return (
    <div class="axis">
      <SelectField
        form={form}
        name={direction}
        options={[["", "Nothing"], ...Object.entries(AXES)]}
        attributes={reshaping(form)}
      />
      <Labelled {...list}>
        <input
          {...control(list)}
          type="text"
          autocomplete="off"
          placeholder={usualText(form, direction)}
          value={form.values[list.name]}
        />
      </Labelled>
    </div>
  );
};

export const CompareGroup: FC<{ form: FormState }> = ({ form }) => (
  <Group
    id="compare"
    title="Compare"
    open={Object.keys(COMPARISON).some((name) => form.values[name] || name in form.errors)}
  >
    <p class="hint">
      Makes one labelled grid of up to {MAX_CELLS} pictures. Leave the values empty for four usual ones.
    </p>
    {DIRECTIONS.map((direction) => <Side key={direction} form={form} direction={direction} />)}
  </Group>
);
