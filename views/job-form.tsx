import type { FC, PropsWithChildren } from "hono/jsx";
import { pictureFieldsOf } from "../pipelines/params.ts";
import type { FormState } from "./fields.tsx";

/** The form of a tab. Posting it adds a job. */
export const JobForm: FC<PropsWithChildren<{ form: FormState }>> = ({ form: { pipeline }, children }) => (
  <form
    id={pipeline}
    class="panel job-form"
    method="post"
    action={`/${pipeline}`}
    enctype={pictureFieldsOf(pipeline).length ? "multipart/form-data" : undefined}
    hx-post={`/${pipeline}`}
    hx-target="#jobs"
    hx-swap="afterbegin"
    hx-sync="this:queue all"
  >
    {children}
  </form>
);

/** The button, and the errors that have no field to stand beside. */
export const Submit: FC<{ form: FormState; label: string }> = ({ form, label }) => (
  <>
    <button type="submit" class="primary">{label}</button>
    {Object.entries(form.errors).filter(([name]) => !Object.hasOwn(form.values, name))
      .map(([name, message]) => <p key={name} class="error">{name}: {message}</p>)}
  </>
);
