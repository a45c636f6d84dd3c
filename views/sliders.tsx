// Controls that stand in for a number box. Each one's name says what was shown, so that without JavaScript the server
// can tell whether it or the box was changed.

import type { FC } from "hono/jsx";
import { areaOf, clamp, showSize, type Size } from "../pipelines/image/geometry.ts";
import { FIELDS, type NumberName, RANGES } from "../pipelines/request/params.ts";
import { type FieldProps, type FormState, Labelled, NumberBox, placeholderOf } from "./fields.tsx";

export const SliderField: FC<FieldProps<NumberName>> = (props) => {
  const { form, name, label = FIELDS[name].label, disabled } = props;
  const { type, range, slider } = FIELDS[name];
  const { min = range.min, max = range.max, step = range.whole ? 1 : 0.05 } = slider ?? {};
  const value = type.safeParse(form.values[name] || placeholderOf(props)).data ?? min;
  const position = Number(clamp(Math.round(value / step) * step, min, max).toFixed(2));
  return (
    <Labelled {...props} class="slider">
      <input
        id={`${name}-slider`}
        type="range"
        name={`slider:${name}:${position}:${form.values[name]}`}
        {...{ min, max, step }}
        value={position}
        aria-label={`${label} slider`}
        disabled={disabled}
      />
      <NumberBox {...props} />
    </Labelled>
  );
};

const SHAPES = { Tall: 9 / 16, Portrait: 3 / 4, Square: 1, Landscape: 4 / 3, Wide: 16 / 9 };

/** About the model's area, in sides that it needs no cropping for. */
function presetOf({ model: { defaults, fixedSize } }: FormState, aspect: number): Size {
  const ideal = { width: Math.sqrt(areaOf(defaults) * aspect), height: Math.sqrt(areaOf(defaults) / aspect) };
  const fit = fixedSize ? Math.min(fixedSize.width / ideal.width, fixedSize.height / ideal.height, 1) : 1;
  const side = (length: number, round = Math.round): number =>
    clamp(64 * round(length * fit / 64), 64, RANGES.width.max);
  // Rounding both sides to the nearest would give a small model the same size twice.
  const long = Math.max(aspect, 1 / aspect) > 1.5 && !fixedSize ? Math.ceil : Math.round;
  return {
    width: side(ideal.width, aspect > 1 ? long : undefined),
    height: side(ideal.height, aspect < 1 ? long : undefined),
  };
}

export const SizePresets: FC<{ form: FormState }> = ({ form }) => {
  const shown = `${form.values.width}x${form.values.height}`;
  return (
    <div class="segmented presets" role="radiogroup" aria-label="Size presets">
      {Object.entries(SHAPES).map(([label, aspect]) => {
        const size = presetOf(form, aspect);
        const value = `${size.width}x${size.height}`;
        const [width, height] = aspect < 1 ? [18 * aspect, 18] : [18, 18 / aspect];
        return (
          <label key={label} title={showSize(size)}>
            <input
              id={`preset-${label}`}
              type="radio"
              name={`preset:${shown}`}
              value={value}
              checked={value === shown}
            />
            <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
              <rect x={10 - width / 2} y={10 - height / 2} width={width} height={height} rx="2" />
            </svg>
            {label}
          </label>
        );
      })}
    </div>
  );
};
