import type { FC } from "hono/jsx";
import { isActive, type Job } from "../pipelines/jobs/job.ts";
import { JobCard } from "./job-card.tsx";
import { Partial } from "./layout.tsx";

/** The page's one event stream. It is open only while a job is unfinished, as browsers allow few connections. */
const Stream: FC<{ jobs: Job[] }> = ({ jobs }) => {
  const query = String(new URLSearchParams(jobs.map(({ id }) => ["job", id])));
  return <div id="stream" {...query && { "hx-sse:connect": `/events?${query}`, "hx-sse:close": "end" }}></div>;
};

export const JobList: FC<{ jobs: Job[] }> = ({ jobs }) => (
  <section class="results" aria-label="Results">
    <div id="jobs">{jobs.map((job) => <JobCard key={job.id} job={job} />)}</div>
    <p class="empty">Your pictures will appear here.</p>
    <Stream jobs={jobs.filter(isActive)} />
  </section>
);

/** The new card, and a new stream. That covers finished jobs too, as the old one may not have told of their end yet. */
export const NewJob: FC<{ job: Job; jobs: Job[] }> = ({ job, jobs }) => (
  <>
    <JobCard job={job} />
    <Partial target="#stream" swap="outerHTML">
      <Stream jobs={jobs} />
    </Partial>
  </>
);

/** Morphing keeps the Cancel button in place under a finger while the card changes. */
export const JobUpdate: FC<{ job: Job }> = ({ job }) => (
  <Partial target={`#job-${job.id}`} swap="outerMorph">
    <JobCard job={job} />
  </Partial>
);
