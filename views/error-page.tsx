import type { FC } from "hono/jsx";
import { Icon } from "./icon.tsx";
import { Layout } from "./layout.tsx";
import { at } from "./site.ts";

export const ErrorPage: FC<{ message: string }> = ({ message }) => (
  <Layout title="Error">
    <main id="main" class="column state">
      <Icon name="problem" />
      <h1>That did not work</h1>
      <p>{message}</p>
      <a class="button" href={at("/txt2img")}>Back to the studio</a>
    </main>
  </Layout>
);
