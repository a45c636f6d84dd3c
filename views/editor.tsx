// A tab's pictures and its mask. The inputs belong to the tab's form, but lie outside it, so that a refused form can be
// replaced without losing what has been painted.

import type { FC } from "hono/jsx";
import { sameShape, showSize, type Size } from "../pipelines/image/geometry.ts";
import { MASK_OPERATIONS } from "../pipelines/image/mask.ts";
import { SHOWN_MASK, shownMask } from "../pipelines/request/inpainting/masked-area.ts";
import { FIELDS, pictureFieldsOf } from "../pipelines/request/params.ts";
import { control, FieldError, type FieldProps, type FormState, Labelled } from "./fields.tsx";
import { Icon } from "./icon.tsx";
import { Partial } from "./layout.tsx";
import { shownAt } from "./picture.ts";
import { at } from "./site.ts";

const ACCEPTED = "image/*,.heic,.heif,.avif,.tif,.tiff";
const BRUSH = [
  { id: "brush-size", label: "Brush size", min: 1, max: 150, value: 40 },
  { id: "brush-shade", label: "Shade", min: 0, max: 255, value: 255 },
  { id: "brush-strength", label: "Brush strength", min: 1, max: 100, value: 100 },
];

/** Posts the form to be shown again with its pictures, and starts no job. */
const Apply: FC<{ form: FormState; label: string; operation?: string }> = (
  { form: { pipeline }, label, operation },
) => (
  <button
    type="submit"
    form={pipeline}
    formaction={at(`/${pipeline}/pictures#editor`)}
    name="operation"
    value={operation}
  >
    {label}
  </button>
);

const Picker: FC<FieldProps> = (props) => {
  const { form, name } = props;
  return (
    <div class="picker" data-picture={name}>
      <Labelled {...props}>
        <input {...control(props)} type="file" accept={ACCEPTED} form={form.pipeline} />
      </Labelled>
      <input
        id={`${name}-name`}
        name={name}
        form={form.pipeline}
        type="text"
        value={form.values[name]}
        placeholder="or an earlier output's name"
        aria-label={`${FIELDS[name].label} by name`}
        autocomplete="off"
        spellcheck={false}
      />
    </div>
  );
};

const Shown: FC<{ name: string; size: Size; alt: string }> = ({ name, size, ...attributes }) => (
  <img src={shownAt(name, size)} {...size} {...attributes} draggable="false" />
);

/** The mask as the job will read it. With none that fits, it is the source's hole, if it has one. */
const MaskOverlay: FC<{ form: FormState; size: Size }> = ({ form: { pipeline, values, sizes }, size }) => {
  const fits = sizes.mask && sameShape(sizes.mask, size);
  const query = new URLSearchParams({ source: values.source, ...(fits && { mask: values.mask }) });
  return <img src={at(`/${pipeline}/mask?${query}`)} alt={fits ? "The mask" : ""} class="mask" draggable="false" />;
};

const Stage: FC<{ form: FormState; size: Size }> = ({ form, form: { values }, size }) => (
  <figure>
    <div class="viewport" tabindex={0} role="group" aria-label="The source">
      <div id="stage" data-masked={"mask" in values || undefined}>
        <Shown name={values.source} size={size} alt="The source" />
        {"mask" in values && <MaskOverlay form={form} size={size} />}
      </div>
    </div>
    <figcaption>
      <span>{showSize(size)}</span>
      {"mask" in values && <span>White is replaced, black is kept, shades blend</span>}
      {"mask" in values && (
        <div class="mask-notes" role="status">
          <p id="mask-note" />
          <p id="masked-area-note" />
        </div>
      )}
    </figcaption>
  </figure>
);

const Slider: FC<typeof BRUSH[number]> = ({ id, label, ...range }) => (
  <div class="field">
    <label for={id}>{label}</label>
    <input id={id} type="range" {...range} />
  </div>
);

const MaskTools: FC<{ form: FormState }> = ({ form }) => (
  <div class="tools">
    <div id="brush" class="sliders scripted" hx-preserve>
      {BRUSH.map((slider) => <Slider key={slider.id} {...slider} />)}
      <Slider id="zoom" label="Zoom" min={100} max={600} value={100} />
    </div>
    <div class="buttons">
      <button type="button" id="undo" class="scripted">Undo</button>
      {Object.entries(MASK_OPERATIONS).map(([id, { label }]) => (
        <Apply key={id} form={form} label={label} operation={id} />
      ))}
      <button type="button" id="save-mask" class="scripted">Save mask</button>
      {form.values.mask && (
        <noscript>
          <a href={at(`/output/${form.values.mask}`)} download="mask.png">Save mask</a>
        </noscript>
      )}
    </div>
  </div>
);

const MaskInputs: FC<{ form: FormState }> = ({ form }) => {
  const rectangle: FieldProps = { form, name: "rectangle" };
  return (
    <>
      <Picker form={form} name="mask" />
      {form.pipeline === "inpaint" && (
        <input type="hidden" name={SHOWN_MASK} value={shownMask(form.values)} form={form.pipeline} />
      )}
      <Labelled {...rectangle}>
        <input
          {...control(rectangle)}
          form={form.pipeline}
          type="text"
          value={form.values.rectangle}
          placeholder="left, top, width, height"
          autocomplete="off"
        />
      </Labelled>
    </>
  );
};

/** `prompts` are those in a new source's metadata, for a script to put into empty fields. */
export const Editor: FC<{ form: FormState; prompts?: Record<string, string> }> = ({ form, prompts }) => {
  const { pipeline, values, sizes } = form;
  return (
    <section
      id="editor"
      class="panel"
      aria-label="Pictures"
      data-prompts={prompts && JSON.stringify(prompts)}
      hx-post={at(`/${pipeline}/pictures`)}
      hx-trigger="picked"
      hx-encoding="multipart/form-data"
      hx-swap="outerHTML settle:0"
      hx-sync="this:replace"
    >
      <Picker form={form} name="source" />
      {"overlay" in values && (
        <div data-picture="overlay" class="overlay">
          <Picker form={form} name="overlay" />
          {sizes.overlay && <Shown name={values.overlay} size={sizes.overlay} alt="The overlay" />}
        </div>
      )}
      {sizes.source ? <Stage form={form} size={sizes.source} /> : (
        <label for="source" class="state empty">
          <Icon name="img2img" />
          <span>
            Choose a picture<span class="scripted">, drop one here, or paste it</span>
          </span>
        </label>
      )}
      {"mask" in values && sizes.source && <MaskTools form={form} />}
      {"mask" in values && <MaskInputs form={form} />}
      <noscript>
        <Apply form={form} label="Show the pictures" />
      </noscript>
    </section>
  );
};

/** The editor's errors alone, for a reply that leaves the rest of it as it is. */
export const EditorErrors: FC<{ form: FormState }> = ({ form }) => (
  <>
    {[...pictureFieldsOf(form.pipeline), "rectangle"].filter((name) => name in form.values && name in form.errors).map((
      name,
    ) => (
      <Partial key={name} target={`#${name}-help`} swap="innerHTML">
        <FieldError form={form} name={name} />
      </Partial>
    ))}
  </>
);
