import type { FC } from "hono/jsx";
import { SPACINGS } from "../pipelines/diffusion/schedule.ts";
import { SCHEDULERS } from "../pipelines/diffusion/schedulers.ts";
import { showSize } from "../pipelines/image/geometry.ts";
import { isActive, type Job, type Progress } from "../pipelines/jobs/job.ts";
import { PLATFORMS } from "../pipelines/onnx/platforms.ts";
import {
  diffuses,
  type DiffusionParams,
  pictureFieldsOf,
  pipelineOf,
  PIPELINES,
  seedOf,
  workOf,
} from "../pipelines/params.ts";
import { TAB_TITLES } from "./layout.tsx";
import { shownAt } from "./picture.ts";

type Details = Record<string, string | number | undefined>;

function duration(seconds: number): string {
  return seconds < 90 ? `${Number(seconds.toFixed(seconds < 10 ? 1 : 0))} s` : `${Math.round(seconds / 60)} min`;
}

function activity({ stage, step, steps, part, parts }: Progress): string {
  if (stage === "upscaling") return `Upscaling, tile ${part} of ${parts}`;
  if (stage === "correcting") return parts ? `Correcting, face ${part} of ${parts}` : "Looking for faces";
  return stage === "decoding" ? "Decoding the picture" : `Step ${step} of ${steps}`;
}

function statusLine({ status, progress, startedAt, finishedAt }: Job): string {
  if (status === "done") return `Done in ${duration(((finishedAt ?? 0) - (startedAt ?? 0)) / 1000)}`;
  if (status === "failed") return "Failed";
  if (status === "cancelled") return "Cancelled";
  if (status === "queued") return `Waiting, number ${progress.queuePosition} in the queue`;
  if (progress.stage === "loading") return progress.steps ? "Loading the model" : "Working";
  const left = progress.secondsLeft ? `, about ${duration(progress.secondsLeft)} left` : "";
  return activity(progress) + left;
}

function diffusionDetails(params: DiffusionParams): Details {
  const spacing = params.spacing === "model" ? "" : `, ${SPACINGS[params.spacing]}`;
  return {
    Model: params.model,
    Scheduler: SCHEDULERS[params.scheduler].label + spacing,
    Steps: params.steps,
    CFG: params.cfg,
    Strength: "strength" in params ? params.strength : undefined,
    Seed: params.seed,
  };
}

function details({ params, platform, size }: Job): Details {
  if (params.pipeline === "blend") return { "Made by": TAB_TITLES.blend, "Size": showSize(size) };
  const withoutGpu = params.platform === "auto" && platform === "cpu";
  return {
    ...(diffuses(params) && diffusionDetails(params)),
    Size: showSize(size),
    Upscaler: params.upscaling && `${params.upscaling}, to ×${params.outscale}`,
    Denoise: params.denoise,
    Faces: params.correction && `${params.correction} at ${params.faceStrength}`,
    Platform: PLATFORMS[platform].label + (withoutGpu ? " (no usable GPU)" : ""),
  };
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
        <progress
          value={progress.part ?? progress.step}
          max={(progress.parts ?? progress.steps) || 1}
          aria-label="Progress"
        >
        </progress>
      )}
      {job.error && <p class="error">{job.error}</p>}
      <Pictures job={job} />
      {diffuses(params) && params.prompt && <p class="prompt">{params.prompt}</p>}
      {diffuses(params) && params.negativePrompt && <p class="prompt hint">Without: {params.negativePrompt}</p>}
      {job.notes.map((note) => <p key={note} class="note">{note}</p>)}
      <dl>
        {Object.entries(details(job)).filter(([, value]) => value !== undefined).map(([term, value]) => (
          <div key={term}>
            <dt>{term}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
    </article>
  );
};
