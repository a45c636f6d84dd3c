import type { FC } from "hono/jsx";
import type { Job } from "../pipelines/jobs/job.ts";
import { pipelineOf } from "../pipelines/params.ts";
import { JobList } from "./job-list.tsx";
import { Layout } from "./layout.tsx";

export const JobPage: FC<{ job: Job }> = ({ job }) => (
  <Layout title="Drawing" tab={`/${pipelineOf(job.params)}`} reloads>
    <main class="column">
      <h1 class="unseen">Your job</h1>
      <JobList jobs={[job]} />
      <p class="hint">
        The job goes on if you leave this page. <a href={`/${pipelineOf(job.params)}`}>Start another.</a>
      </p>
    </main>
  </Layout>
);
