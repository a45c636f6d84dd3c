import { html } from "hono/html";
import type { FC, PropsWithChildren } from "hono/jsx";
import type { FieldErrors } from "../pipelines/request/field.ts";
import { assetAt } from "./assets.ts";
import { Icon } from "./icon.tsx";
import { Layout, THEMES } from "./layout.tsx";
import { TAB_TITLES } from "./nav.tsx";
import { at, site } from "./site.ts";

export interface SettingsState {
  /** As typed. */
  values: { theme: string; history: string; server: string };
  errors: FieldErrors;
  /** What was just done, by the id of the section that did it. */
  done?: Record<string, string>;
}

const Section: FC<PropsWithChildren<SettingsState & { id: string; title: string; action: string }>> = (
  { id, title, action, done, children },
) => (
  <form id={id} class="panel" method="post" action={at(`${action}#${id}`)}>
    <h2>{title}</h2>
    {children}
    {done?.[id] && <p class="note" role="status">{done[id]}</p>}
  </form>
);

const TextBox: FC<SettingsState & { name: "history" | "server"; label: string; hint: string }> = (
  { name, label, hint, values, errors },
) => (
  <div class="field">
    <label for={`${name}-box`}>{label}</label>
    <input
      id={`${name}-box`}
      name={name}
      type="text"
      inputmode={name === "server" ? "url" : "numeric"}
      value={values[name]}
      aria-describedby={`${name}-help`}
      aria-invalid={name in errors ? "true" : undefined}
      autocapitalize="off"
      spellcheck={false}
    />
    <div id={`${name}-help`}>
      {errors[name] && <p class="error">{errors[name]}</p>}
      <p class="hint">{hint}</p>
    </div>
  </div>
);

export const SettingsPage: FC<SettingsState> = (state) => (
  <Layout title="Settings" tab="/settings">
    <main id="main" class="column stack settings">
      <h1>Settings</h1>
      <Section {...state} id="look" title="This browser" action="/settings">
        <fieldset class="field">
          <legend>Theme</legend>
          <div class="segmented">
            {Object.entries(THEMES).map(([theme, label]) => (
              <label key={theme}>
                <input type="radio" name="theme" value={theme} checked={theme === state.values.theme} />
                {label}
              </label>
            ))}
          </div>
          {state.errors.theme && <p class="error">{state.errors.theme}</p>}
        </fieldset>
        <TextBox
          {...state}
          name="history"
          label="History length"
          hint="How many pictures each tab shows, from 1 to 100. The gallery has all of them."
        />
        <button type="submit" class="primary">Save</button>
      </Section>
      <Section {...state} id="resets" title="Reset" action="/settings/reset">
        <p class="hint">
          Each tab remembers its form. This takes it back to the defaults, and leaves your pictures alone.
        </p>
        <div class="buttons">
          {Object.entries({ ...TAB_TITLES, all: "all tabs" }).map(([tab, label]) => (
            <button key={tab} type="submit" name="tab" value={tab}>Reset {label}</button>
          ))}
        </div>
      </Section>
      <Section {...state} id="api" title="Another server" action="/settings/server">
        <TextBox
          {...state}
          name="server"
          label="API server"
          hint="Takes this browser to another Easel or onnx-web. This server never contacts it."
        />
        <button type="submit">Go to this server</button>
      </Section>
      {site().secretName && (
        <Section {...state} id="login" title="Login" action="/logout">
          <p class="hint">This browser keeps its pictures and settings when it logs out.</p>
          <button type="submit">Log out</button>
        </Section>
      )}
      <p>
        Scripts and other tools can use this server: see the <a href={at("/docs")}>HTTP API</a>.
      </p>
    </main>
  </Layout>
);

/** A script checks the server before it goes there. Without one the browser just goes. */
export const LeavingPage: FC<{ server: string }> = ({ server }) => (
  <Layout title="Changing server" tab="/settings">
    <main id="main" class="column state">
      <noscript>{html`<meta http-equiv="refresh" content="0; url=${server}">`}</noscript>
      <script type="module" src={assetAt("server-check.js")}></script>
      <Icon name="wait" />
      <div id="verdict" role="status">
        <h1>Going to {server}</h1>
        <p></p>
      </div>
      <div class="buttons">
        <a class="button" id="server" href={server} rel="noreferrer">Go there anyway</a>
        <a class="button" href={at(`/settings?${new URLSearchParams({ server })}#api`)}>Change the address</a>
      </div>
    </main>
  </Layout>
);
