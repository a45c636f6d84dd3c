import type { FC } from "hono/jsx";
import type { Job } from "../pipelines/jobs/job.ts";
import type { Pipeline } from "../pipelines/params.ts";
import { Editor } from "./editor.tsx";
import type { FormState } from "./fields.tsx";
import { JobList } from "./job-list.tsx";
import { Layout, TAB_TITLES } from "./layout.tsx";
import { BlendForm, Img2imgForm, InpaintForm, UpscaleForm } from "./picture-forms.tsx";
import { Txt2imgForm } from "./txt2img-form.tsx";

const FORMS: Record<Pipeline, FC<{ form: FormState }>> = {
  txt2img: Txt2imgForm,
  img2img: Img2imgForm,
  inpaint: InpaintForm,
  blend: BlendForm,
  upscale: UpscaleForm,
};

export const TabForm: FC<{ form: FormState }> = ({ form }) => {
  const Form = FORMS[form.pipeline];
  return <Form form={form} />;
};

/** `resultFirst` puts the pictures above the form on a narrow screen. */
export const TabPage: FC<{ form: FormState; jobs: Job[]; resultFirst?: boolean }> = ({ form, jobs, resultFirst }) => (
  <Layout title={TAB_TITLES[form.pipeline]} tab={`/${form.pipeline}`}>
    <main class={resultFirst ? "studio result-first" : "studio"}>
      <h1 class="unseen">{TAB_TITLES[form.pipeline]}</h1>
      {/* First, so that Enter in a field presses the form's own button and not one of the editor's. */}
      <TabForm form={form} />
      {"source" in form.values && <Editor form={form} />}
      <JobList jobs={jobs} />
    </main>
  </Layout>
);
