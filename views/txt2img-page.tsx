import type { FC } from "hono/jsx";
import type { Job } from "../pipelines/jobs/job.ts";
import type { FormState } from "./fields.tsx";
import { JobList } from "./job-list.tsx";
import { Layout } from "./layout.tsx";
import { Txt2imgForm } from "./txt2img-form.tsx";

/** `resultFirst` puts the pictures above the form on a narrow screen. */
export const Txt2imgPage: FC<{ form: FormState; jobs: Job[]; resultFirst?: boolean }> = (
  { form, jobs, resultFirst },
) => (
  <Layout title="Text to image" tab="/txt2img">
    <main class={resultFirst ? "studio result-first" : "studio"}>
      <h1 class="unseen">Text to image</h1>
      <Txt2imgForm form={form} />
      <JobList jobs={jobs} />
    </main>
  </Layout>
);
