import type { FC } from "hono/jsx";
import { pipelinesOf } from "../pipelines/models/abilities.ts";
import { CATALOGUE } from "../pipelines/models/catalogue.ts";
import type { Model } from "../pipelines/models/describe.ts";
import type { Download } from "../pipelines/models/downloads.ts";
import type { Listing } from "../pipelines/models/library.ts";
import type { Plan } from "../pipelines/models/pull.ts";
import { sourceName } from "../pipelines/models/source.ts";
import { PLATFORMS, type ProbeResult } from "../pipelines/onnx/platforms.ts";
import { formatBytes } from "../pipelines/text.ts";
import { DownloadButton, DownloadRow } from "./downloads.tsx";
import { Layout } from "./layout.tsx";

/** A repository that the user asked about. */
export interface Lookup {
  name: string;
  plan?: Plan;
  error?: string;
}

interface ModelsProps {
  listing: Listing;
  downloads: Download[];
  probes: ProbeResult[];
  hub: string;
  lookup?: Lookup;
}

const Installed: FC<{ model: Model }> = ({ model, model: { id, family, folder, defaults, card, notes, encoder } }) => (
  <li class="panel">
    <div class="bar">
      <h3>{id}</h3>
      <a href={`/${pipelinesOf(model)[0] ?? "inpaint"}?${new URLSearchParams({ model: id })}`}>Use</a>
    </div>
    <p class="hint">
      {[
        card.demo ? "Demo" : family,
        formatBytes(folder.bytes),
        `${defaults.width} × ${defaults.height}`,
        card.source?.licence,
      ].filter(Boolean).join(" · ")}
    </p>
    {notes.map((note) => <p key={note} class="note">{note}</p>)}
    {"missing" in encoder && <p class="hint">It cannot read pictures. {encoder.missing}</p>}
  </li>
);

const Terms: FC<{ hub: string; offer: Pick<Plan, "repo" | "revision" | "bytes" | "licence"> }> = ({ hub, offer }) => (
  <dl>
    <div>
      <dt>Size</dt>
      <dd>{formatBytes(offer.bytes)}</dd>
    </div>
    <div>
      <dt>Licence</dt>
      <dd>{offer.licence}</dd>
    </div>
    <div>
      <dt>From</dt>
      <dd>
        <a href={`${hub}/${offer.repo}/tree/${offer.revision}`} rel="noreferrer">
          {offer.repo} at {offer.revision.slice(0, 7)}
        </a>
      </dd>
    </div>
  </dl>
);

const Repository: FC<{ hub: string; lookup?: Lookup }> = ({ hub, lookup }) => (
  <div id="repository" class="panel">
    <form method="post" action="/models/lookup#repository" class="lookup">
      <div class="field">
        <label for="name">Repository</label>
        <input
          id="name"
          name="name"
          type="text"
          required
          placeholder="owner/name or owner/name@revision"
          value={lookup?.name}
          autofocus={Boolean(lookup?.error)}
        />
      </div>
      <button type="submit">Look up</button>
    </form>
    {lookup?.error && <p class="error">{lookup.error}</p>}
    {lookup?.plan && (
      <div class="bar">
        <Terms hub={hub} offer={lookup.plan} />
        <DownloadButton
          name={sourceName(lookup.plan)}
          label="Download"
          primary
        />
      </div>
    )}
  </div>
);

const probeText = (probe: ProbeResult): string =>
  !probe.works ? probe.reason : probe.emulated ? "Works, but is emulated by the CPU, and slow" : "Works";

export const ModelsPage: FC<ModelsProps> = ({ listing: { models, unusable }, downloads, probes, hub, lookup }) => {
  const unfinished = downloads.filter(({ status }) => status !== "done");
  const busy = unfinished.some(({ status }) => status === "running");
  const present = new Set([...models, ...unusable, ...unfinished].map(({ id }) => id));
  const polling = { "hx-get": "/models", "hx-trigger": "every 1s", "hx-select": "#library", "hx-swap": "outerMorph" };
  return (
    <Layout title="Models" tab="/models" reloads={busy && !lookup}>
      <main class="column">
        <h1>Models</h1>
        <div id="library" {...busy && polling}>
          {unfinished.length > 0 && <h2>Downloads</h2>}
          <ul class="cards">{unfinished.map((download) => <DownloadRow key={download.id} download={download} />)}</ul>
          <h2>Installed</h2>
          <p class="hint">
            A Stable Diffusion ONNX folder that you put into the models folder appears here, with no restart.
          </p>
          <ul class="cards" id="installed">
            {models.map((model) => <Installed key={model.id} model={model} />)}
            {unusable.map(({ id, reason }) => (
              <li key={id} class="panel">
                <h3>{id}</h3>
                <p class="error">Cannot be used. {reason}</p>
              </li>
            ))}
          </ul>
          <h2>Catalogue</h2>
          <p class="hint">Easel goes online only when you press a button here.</p>
          <ul class="cards" id="catalogue">
            {CATALOGUE.filter(({ name }) => !present.has(name)).map((entry) => (
              <li key={entry.name} id={`offer-${entry.name}`} class="panel">
                <div class="bar">
                  <h3>{entry.title}</h3>
                  <DownloadButton name={entry.name} label="Download" />
                </div>
                <p>{entry.summary}</p>
                <Terms hub={hub} offer={entry} />
              </li>
            ))}
          </ul>
        </div>
        <h2>Any Hugging Face repository</h2>
        <Repository hub={hub} lookup={lookup} />
        <h2>Platforms on this machine</h2>
        <dl class="panel stacked">
          {probes.map((probe) => (
            <div key={probe.id}>
              <dt>{PLATFORMS[probe.id].label}</dt>
              <dd>{probeText(probe)}</dd>
            </div>
          ))}
        </dl>
      </main>
    </Layout>
  );
};
