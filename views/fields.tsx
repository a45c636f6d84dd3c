import type { FC, PropsWithChildren } from "hono/jsx";
import type { Model } from "../pipelines/models/describe.ts";
import type { ProbeResult } from "../pipelines/onnx/platforms.ts";
import { type Field, RANGES } from "../pipelines/params.ts";
import type { FieldErrors } from "../pipelines/request.ts";

export interface FormState {
  /** As typed, so that a refused form keeps its input. */
  values: Record<Field, string>;
  errors: FieldErrors;
  /** The model whose defaults fill the form. */
  model: Model;
  models: Model[];
  probes: ProbeResult[];
}

interface FieldProps<Name extends Field = Field> {
  form: FormState;
  name: Name;
  label: string;
  hint?: string;
}

const Labelled: FC<PropsWithChildren<FieldProps>> = ({ form, name, label, hint, children }) => (
  <div class="field">
    <label for={name}>{label}</label>
    {children}
    <div id={`${name}-help`}>
      {form.errors[name] && <p class="error">{form.errors[name]}</p>}
      {hint && <p class="hint">{hint}</p>}
    </div>
  </div>
);

function control({ form, name }: FieldProps): Record<string, string | boolean | undefined> {
  const invalid = name in form.errors;
  return {
    "id": name,
    name,
    "aria-describedby": `${name}-help`,
    "aria-invalid": invalid ? "true" : undefined,
    "autofocus": invalid,
  };
}

export const TextField: FC<FieldProps & { rows: number; placeholder?: string }> = (props) => (
  <Labelled {...props}>
    <textarea {...control(props)} rows={props.rows} placeholder={props.placeholder}>
      {props.form.values[props.name]}
    </textarea>
  </Labelled>
);

/** A text box, because a number box silently drops what it cannot parse, such as "7,5". */
export const NumberField: FC<FieldProps<keyof typeof RANGES>> = (props) => {
  const { min, whole } = RANGES[props.name];
  const keypad = min < 0 ? "text" : whole ? "numeric" : "decimal";
  return (
    <Labelled {...props}>
      <input
        {...control(props)}
        type="text"
        inputmode={keypad}
        autocomplete="off"
        value={props.form.values[props.name]}
      />
    </Labelled>
  );
};

export const SelectField: FC<FieldProps & { options: string[][]; attributes?: Record<string, string> }> = (props) => {
  const chosen = props.form.values[props.name];
  // A choice that has gone stays visible, so that Generate does not quietly use another.
  const gone = props.options.some(([value]) => value === chosen) ? [] : [[chosen, `${chosen} (not available)`]];
  return (
    <Labelled {...props}>
      <select {...control(props)} {...props.attributes}>
        {[...gone, ...props.options].map(([value, label]) => (
          <option key={value} value={value} selected={value === chosen}>{label}</option>
        ))}
      </select>
    </Labelled>
  );
};
