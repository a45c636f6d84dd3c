import type { FC } from "hono/jsx";
import { SPACINGS } from "../pipelines/diffusion/schedule.ts";
import { SCHEDULERS } from "../pipelines/diffusion/schedulers.ts";
import { showSize } from "../pipelines/image/geometry.ts";
import { isActive, type Job } from "../pipelines/jobs/job.ts";
import { PLATFORMS } from "../pipelines/onnx/platforms.ts";
import { diffuses, pictureFieldsOf, pipelineOf, PIPELINES, seedOf, workOf } from "../pipelines/params.ts";
import { TAB_TITLES } from "./layout.tsx";
import { shownAt } from "./picture.ts";

function duration(seconds: number): string {
  return seconds < 90 ? `${Number(seconds.toFixed(seconds < 10 ? 1 : 0))} s` : `${Math.round(seconds / 60)} min`;
}

function statusLine({ status, progress, startedAt, finishedAt }: Job): string {
  if (status === "done") return `Done in ${duration(((finishedAt ?? 0) - (startedAt ?? 0)) / 1000)}`;
  if (status === "failed") return "Failed";
  if (status === "cancelled") return "Cancelled";
  if (status === "queued") return `Waiting, number ${progress.queuePosition} in the queue`;
  if (progress.stage === "loading") return progress.steps ? "Loading the model" : "Working";
  const left = progress.secondsLeft ? `, about ${duration(progress.secondsLeft)} left` : "";
  return (progress.stage === "decoding" ? "Decoding the picture" : `Step ${progress.step} of ${progress.steps}`) + left;
}

function details({ params, platform, size }: Job): string[][] {
  if (!diffuses(params)) return [["Made by", TAB_TITLES[params.pipeline]], ["Size", showSize(size)]];
  const withoutGpu = params.platform === "auto" && platform === "cpu";
  return [
    ["Model", params.model],
    [
      "Scheduler",
      SCHEDULERS[params.scheduler].label + (params.spacing === "model" ? "" : `, ${SPACINGS[params.spacing]}`),
    ],
    ["Steps", `${params.steps}`],
    ["CFG", `${params.cfg}`],
    ...("strength" in params ? [["Strength", `${params.strength}`]] : []),
    ["Size", showSize(size)],
    ["Seed", `${params.seed}`],
    ["Platform", PLATFORMS[platform].label + (withoutGpu ? " (no usable GPU)" : "")],
  ];
}

/** Servers refuse very long addresses. */
const LONGEST_LINKED_PROMPT = 500;

const SendTo: FC<{ source: string; prompt: string }> = ({ source, prompt }) => {
  const linked = prompt && prompt.length <= LONGEST_LINKED_PROMPT;
  const query = new URLSearchParams({ source, ...(linked && { prompt }) });
  return (
    <>
      {PIPELINES.filter((pipeline) => pictureFieldsOf(pipeline).length).map((pipeline) => (
        <a key={pipeline} href={`/${pipeline}?${query}`} aria-label={`Send to ${TAB_TITLES[pipeline]}`}>
          {TAB_TITLES[pipeline]}
        </a>
      ))}
    </>
  );
};

const Pictures: FC<{ job: Job }> = ({ job }) => {
  const { params, size: { width, height } } = job;
  const { batch } = workOf(params);
  const prompt = diffuses(params) ? params.prompt : "";
  return (
    <div class="pictures">
      {job.outputs.map((name, index) => (
        <figure key={name} id={`picture-${job.id}-${index}`}>
          <a href={`/output/${name}`}>
            <img
              class="result"
              src={shownAt(name, job.size)}
              width={width}
              height={height}
              alt={prompt || "Generated picture"}
            />
          </a>
          <figcaption>
            {diffuses(params) && batch > 1 && <span>Seed {seedOf(params, index)}</span>}
            <a href={`/output/${name}`} download={name}>Download</a>
            <SendTo source={name} prompt={prompt} />
          </figcaption>
        </figure>
      ))}
      {job.status === "running" && job.outputs.length < batch && (
        <figure id={`preview-${job.id}`}>
          {job.preview
            ? (
              <img
                class="preview"
                src={`data:image/png;base64,${job.preview}`}
                width={width}
                height={height}
                alt="Preview"
              />
            )
            : (
              <svg class="preview" viewBox={`0 0 ${width} ${height}`} width={width} height={height} aria-hidden="true">
              </svg>
            )}
        </figure>
      )}
    </div>
  );
};

export const JobCard: FC<{ job: Job }> = ({ job }) => {
  const { id, params, progress } = job;
  const cancel = `/jobs/${id}/cancel`;
  return (
    <article id={`job-${id}`} class="job panel" data-status={job.status}>
      <div class="bar">
        <p class="status" role="status">{statusLine(job)}</p>
        {isActive(job)
          ? (
            <form
              id={`cancel-${id}`}
              method="post"
              action={cancel}
              hx-post={cancel}
              hx-target={`#job-${id}`}
              hx-swap="outerMorph"
            >
              <noscript>
                <a href={`/jobs/${id}`}>Refresh</a>
              </noscript>
              <button type="submit">Cancel</button>
            </form>
          )
          : <a href={`/${pipelineOf(params)}?from=${id}`}>Reuse settings</a>}
      </div>
      {job.status === "running" && (
        <progress value={progress.step} max={progress.steps} aria-label="Progress"></progress>
      )}
      {job.error && <p class="error">{job.error}</p>}
      <Pictures job={job} />
      {diffuses(params) && params.prompt && <p class="prompt">{params.prompt}</p>}
      {diffuses(params) && params.negativePrompt && <p class="prompt hint">Without: {params.negativePrompt}</p>}
      {job.notes.map((note) => <p key={note} class="note">{note}</p>)}
      <dl>
        {details(job).map(([term, value]) => (
          <div key={term}>
            <dt>{term}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
    </article>
  );
};
