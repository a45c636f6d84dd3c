import type { FC } from "hono/jsx";
import { pictureFieldsOf } from "../pipelines/params.ts";
import { FieldError, type FormState, Group } from "./fields.tsx";
import { at } from "./site.ts";

export const IMPORT_FIELD = "settingsFrom";

/** Fills the tab's form from a PNG. It passes on the rest of the form, or without a script the tab's pictures. */
export const ImportForm: FC<{ form: FormState }> = ({ form }) => {
  const { pipeline, values, errors } = form;
  const path = at(`/${pipeline}/import`);
  return (
    <form
      id="import"
      method="post"
      action={path}
      enctype="multipart/form-data"
      hx-post={path}
      hx-trigger="change"
      hx-include={`#${pipeline}`}
      hx-target={`#${pipeline}`}
      hx-swap="outerMorph"
    >
      <Group id="import" title="Load settings from a picture" open={IMPORT_FIELD in errors}>
        <div class="field">
          <label for={IMPORT_FIELD}>A PNG from Easel, onnx-web or AUTOMATIC1111</label>
          <input
            id={IMPORT_FIELD}
            name={IMPORT_FIELD}
            type="file"
            accept="image/png"
            aria-describedby="import-help"
            autofocus={IMPORT_FIELD in errors}
            required
          />
          <div id="import-help">
            <FieldError form={form} name={IMPORT_FIELD} />
            {pipeline === "txt2img" && <p class="hint scripted">Or drop it anywhere on this page.</p>}
          </div>
        </div>
        <noscript>
          {pictureFieldsOf(pipeline).map((name) => <input key={name} type="hidden" name={name} value={values[name]} />)}
          <button type="submit">Load settings</button>
        </noscript>
      </Group>
    </form>
  );
};
