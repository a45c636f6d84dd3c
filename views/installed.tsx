import type { FC } from "hono/jsx";
import { formatBytes } from "../lib/text.ts";
import type { Model } from "../pipelines/families/model.ts";
import { pipelinesOf } from "../pipelines/models/abilities.ts";
import type { Enhancer, TinyAutoencoder } from "../pipelines/models/describe-enhancer.ts";
import { TINY_DECODERS, tinyDecoderFor } from "../pipelines/models/describe-tiny-autoencoder.ts";
import type { Listing } from "../pipelines/models/library.ts";
import { TAB_TITLES } from "./nav.tsx";
import { at } from "./site.ts";

export const Installed: FC<{ model: Model }> = (
  { model, model: { id, family, format, precision, folder, defaults, card, notes, encoder } },
) => (
  <li class="panel">
    <div class="bar">
      <h3>{id}</h3>
      <a href={at(`/${pipelinesOf(model)[0] ?? "inpaint"}?${new URLSearchParams({ model: id })}`)}>Use</a>
    </div>
    <p class="hint">
      {[
        card.demo ? "Demo" : family,
        format,
        precision,
        formatBytes(folder.bytes),
        `${defaults.width} × ${defaults.height}`,
        card.source?.licence,
      ].filter(Boolean).join(" · ")}
    </p>
    <p>{pipelinesOf(model).map((pipeline) => TAB_TITLES[pipeline]).join(" · ")}</p>
    {notes.map((note) => <p key={note} class="note">{note}</p>)}
    {"missing" in encoder && <p class="hint">It cannot read pictures. {encoder.missing}</p>}
  </li>
);

const EnhancerCard: FC<{ enhancer: Enhancer; use: Record<string, string>; facts: (string | undefined)[] }> = (
  { enhancer, use, facts },
) => (
  <li class="panel">
    <div class="bar">
      <h3>{enhancer.id}</h3>
      <a href={at(`/upscale?${new URLSearchParams(use)}`)}>Use</a>
    </div>
    <p class="hint">{[...facts, formatBytes(enhancer.bytes)].filter(Boolean).join(" · ")}</p>
  </li>
);

const TinyAutoencoders: FC<{ all: TinyAutoencoder[] }> = ({ all }) => {
  const unused = Map.groupBy(all.filter((tiny) => tiny.kind === "unused"), ({ about }) => about);
  return (
    <>
      {Object.entries(TINY_DECODERS).map(([latentSpace, { title, serves }]) => {
        const tiny = tinyDecoderFor({ latentSpace }, all);
        return tiny && (
          <li key={title} class="panel">
            <h3>{title}</h3>
            <p class="hint">{tiny.id} · {formatBytes(tiny.bytes)}</p>
            <p>Decodes {serves} for sharp previews, and for the picture when the speed is Fast</p>
          </li>
        );
      })}
      {[...unused].map(([about, files]) => (
        <li key={about} class="panel">
          <h3>Not needed</h3>
          <p class="hint">{files.map(({ id }) => id).join(" · ")}</p>
          <p>{about}</p>
        </li>
      ))}
    </>
  );
};

export const InstalledEnhancers: FC<{ listing: Listing }> = (
  { listing: { upscalers, restorers, tinyAutoencoders } },
) => (
  <>
    {upscalers.map((upscaler) => (
      <EnhancerCard
        key={upscaler.id}
        enhancer={upscaler}
        use={{ upscaling: upscaler.id }}
        facts={[`×${upscaler.scale} upscaler`, upscaler.architecture, upscaler.twin && "Denoise twin"]}
      />
    ))}
    <TinyAutoencoders all={tinyAutoencoders} />
    {restorers.map((restorer) => (
      <EnhancerCard
        key={restorer.id}
        enhancer={restorer}
        use={{ faces: "true", correction: restorer.id }}
        facts={["Face model"]}
      />
    ))}
  </>
);
