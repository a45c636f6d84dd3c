// The pages that reload themselves when there is no JavaScript. They have no form to wipe.

import type { FC } from "hono/jsx";
import { pipelineOf } from "../pipelines/request/params.ts";
import { isActive } from "../studio/jobs/job.ts";
import { Cancel } from "./actions.tsx";
import { JobCard } from "./job-card.tsx";
import { Stream } from "./job-list.tsx";
import { statusLine, titleOf } from "./job-text.ts";
import { Document, Layout } from "./layout.tsx";
import type { ShownJob } from "./picture.ts";
import { at } from "./site.ts";

export const JobPage: FC<{ job: ShownJob }> = ({ job }) => (
  <Layout title="Drawing" tab={`/${pipelineOf(job.params)}`} reloads>
    <main id="main" class="column" data-awaits-result>
      <h1 class="unseen">Your job</h1>
      <section id="viewer" aria-label="Result" tabindex={-1}>
        <JobCard job={job} />
      </section>
      <p class="hint">
        The job goes on if you leave this page. <a href={at(`/${pipelineOf(job.params)}`)}>Start another.</a>
      </p>
      <Stream jobs={[job]} />
    </main>
  </Layout>
);

/** What a tab's frame shows: the job that is running, or else the newest, and the others below it. */
export const ProgressFrame: FC<{ jobs: ShownJob[] }> = ({ jobs }) => {
  const shown = jobs.find(({ status }) => status === "running") ?? jobs[0];
  return (
    <Document title="Progress" reloads={jobs.some(isActive)} framed>
      <main class="framed">
        <h1 class="unseen">Progress</h1>
        <section id="viewer" aria-label="Result">
          <JobCard job={shown} />
        </section>
        <ul class="others">
          {jobs.filter((job) => job !== shown).map((job) => (
            <li key={job.id} class="bar">
              <a href={at(`/jobs/${job.id}`)}>{titleOf(job).slice(0, 100)}</a>
              <span class="hint">{statusLine(job)}</span>
              <Cancel job={job} place="card" />
            </li>
          ))}
        </ul>
      </main>
    </Document>
  );
};
