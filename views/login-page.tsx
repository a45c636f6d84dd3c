import type { FC } from "hono/jsx";
import { assetAt } from "./assets.ts";
import { Document } from "./layout.tsx";
import { at } from "./site.ts";

/** `next` is the path to go on to. */
export const LoginPage: FC<{ next: string; error?: string }> = ({ next, error }) => (
  <Document title="Log in">
    <main id="main" class="column login">
      <form class="panel" method="post" action={at("/login")}>
        <h1>
          <img src={assetAt("icon.svg")} alt="" width="32" height="32" />Log in to Easel
        </h1>
        <input type="hidden" name="next" value={next} />
        <div class="field">
          <label for="password">Password</label>
          <input
            id="password"
            name="password"
            type="password"
            autocomplete="current-password"
            aria-describedby="password-help"
            aria-invalid={error ? "true" : undefined}
            autofocus
            required
          />
          <div id="password-help">
            {error && <p class="error">{error}</p>}
            <p class="hint">Whoever runs this server has it. A token works too.</p>
          </div>
        </div>
        <button type="submit" class="primary">Log in</button>
      </form>
    </main>
  </Document>
);
