import { raw } from "hono/html";
import type { FC, PropsWithChildren } from "hono/jsx";
import type { Pipeline } from "../pipelines/params.ts";

export const TAB_TITLES: Record<Pipeline, string> = {
  txt2img: "Text to image",
  img2img: "Image to image",
  inpaint: "Inpaint",
  blend: "Blend",
  upscale: "Upscale",
};
const TABS = Object.entries({ ...TAB_TITLES, models: "Models" }).map(([name, label]) => [`/${name}`, label]);
const RELOAD_SECONDS = "2";

interface LayoutProps {
  title: string;
  tab?: string;
  /** Without JavaScript, reload until this is false. */
  reloads?: boolean;
}

export const Layout: FC<PropsWithChildren<LayoutProps>> = ({ title, tab, reloads, children }) => (
  <>
    {raw("<!doctype html>")}
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="htmx-config" content='{"includeIndicatorCSS":false}' />
        <title>{`${title} · Easel`}</title>
        <link rel="icon" href="/static/icon.svg" />
        <link rel="stylesheet" href="/static/easel.css" />
        <link rel="stylesheet" href="/static/editor.css" />
        {/* Not deferred: htmx would then read the page before its extension has loaded. */}
        <script src="/static/htmx.js"></script>
        <script src="/static/hx-sse.js"></script>
        <script type="module" src="/static/easel.js"></script>
        <script type="module" src="/static/editor.js"></script>
        {reloads && <noscript>{raw(`<meta http-equiv="refresh" content="${RELOAD_SECONDS}">`)}</noscript>}
      </head>
      <body>
        <header>
          <a class="brand" href="/txt2img">
            <img src="/static/icon.svg" alt="" width="28" height="28" />Easel
          </a>
          <nav>
            {TABS.map(([path, label]) => (
              <a key={path} href={path} aria-current={path === tab ? "page" : undefined}>{label}</a>
            ))}
          </nav>
        </header>
        <p id="alert" role="alert"></p>
        {children}
      </body>
    </html>
  </>
);

/** A part of an htmx reply that goes somewhere else than the reply's own target. */
export const Partial: FC<PropsWithChildren<{ target: string; swap: string }>> = ({ target, swap, children }) => (
  <hx-partial hx-target={target} hx-swap={swap}>{children}</hx-partial>
);
