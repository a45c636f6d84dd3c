// The viewer: one job, with one of its pictures as large as there is room for.

import type { FC } from "hono/jsx";
import { diffuses, pipelineOf } from "../pipelines/request/params.ts";
import { isActive } from "../studio/jobs/job.ts";
import { paramsOfOutput } from "../studio/jobs/outputs.ts";
import { fieldsOfJob } from "../studio/jobs/repeat.ts";
import {
  type ActionProps,
  Cancel,
  Delete,
  Download,
  Favourite,
  isDeleted,
  Retry,
  Reuse,
  SendTo,
  Vary,
  viewing,
} from "./actions.tsx";
import { CommandInEachShell, curlCommand, SecretHint } from "./curl.tsx";
import { Icon } from "./icon.tsx";
import { detailsOf, notesOf, statusLine } from "./job-text.ts";
import { keyOf, type ShownJob } from "./picture.ts";
import { at, urlOf } from "./site.ts";
import { ProgressBar, Stage } from "./stage.tsx";

/** A running job shows what it is drawing, and a failed one why it failed, unless a picture was asked for. */
export function pictureInView({ status, outputs, picture, marks }: ShownJob): string | undefined {
  if (picture && outputs.includes(picture)) return picture;
  return status === "done" ? outputs.find((name) => !marks?.deleted.includes(name)) ?? outputs[0] : undefined;
}

/** The viewer stays on a finished picture of an unfinished job, and leaves the progress to the job's card. */
export const isPinned = (job: ShownJob): boolean => isActive(job) && pictureInView(job) !== undefined;

export const Toolbar: FC<Omit<ActionProps, "place">> = ({ job, picture }) => {
  const props = { job, picture, place: "viewer" } as const;
  return (
    <div id={`toolbar-${keyOf(picture ?? job.id)}`} class="toolbar" data-deleted={isDeleted(props) || undefined}>
      {!picture && <Cancel {...props} />}
      <Retry {...props} />
      {picture && <Download picture={picture} />}
      {picture && <Vary {...props} />}
      {(picture || !isActive(job)) && <Reuse {...props} />}
      {picture && <Favourite {...props} />}
      <Delete {...props} />
    </div>
  );
};

const Strip: FC<{ job: ShownJob; picture?: string }> = ({ job, picture }) => (
  <nav class="strip" aria-label="The job's pictures">
    {job.outputs.map((name, index) => (
      <a
        key={name}
        id={`strip-${keyOf(name)}`}
        class={job.marks?.deleted.includes(name) ? "deleted" : undefined}
        {...viewing(job, name, `/${pipelineOf(job.params)}`)}
        aria-current={name === picture ? "true" : undefined}
      >
        <img src={at(`/cards/${name}`)} alt={`Picture ${index + 1}`} loading="lazy" />
      </a>
    ))}
  </nav>
);

const Repeat: FC<{ job: ShownJob; picture?: string }> = ({ job, picture }) => {
  const fields = fieldsOfJob(paramsOfOutput(job, picture));
  return (
    <>
      <button type="button" class="action" popovertarget="curl" aria-label="Repeat with curl">
        <Icon name="terminal" />
        <span>curl</span>
      </button>
      <div id="curl" class="dialog" popover="auto">
        <p>
          This command repeats it, in a shell such as bash. <SecretHint /> <a href={at("/docs")}>About the API</a>
        </p>
        <CommandInEachShell
          textFor={(shell) => curlCommand(urlOf(), pipelineOf(job.params), fields, "out.png", shell)}
        />
      </div>
    </>
  );
};

export const JobCard: FC<{ job: ShownJob }> = ({ job }) => {
  const { id, params } = job;
  const picture = pictureInView(job);
  const pinned = isPinned(job);
  return (
    <article id={`${pinned ? "picture" : "job"}-${id}`} class="job viewer" data-status={pinned ? "done" : job.status}>
      <div class="bar">
        <p class="status" role="status">{pinned ? "Done" : statusLine(job)}</p>
        <Toolbar job={job} picture={picture} />
      </div>
      {!pinned && <ProgressBar job={job} />}
      <Stage job={job} picture={picture} />
      {job.outputs.length > (picture ? 1 : 0) && <Strip job={job} picture={picture} />}
      <div class="about">
        {diffuses(params) && params.prompt && <p class="prompt" tabindex={0}>{params.prompt}</p>}
        {diffuses(params) && params.negativePrompt && (
          <p class="prompt hint" tabindex={0}>Without: {params.negativePrompt}</p>
        )}
        {notesOf(job, picture).map((note) => <p key={note} class="note">{note}</p>)}
        <dl>
          {Object.entries(detailsOf(job, picture)).filter(([, value]) =>
            value !== undefined
          ).map(([term, value]) => (
            <div key={term}>
              <dt>{term}</dt>
              <dd>{value}</dd>
            </div>
          ))}
        </dl>
        <div class="onward">
          {picture && <SendTo job={job} picture={picture} />}
          <Repeat job={job} picture={picture} />
        </div>
      </div>
    </article>
  );
};
