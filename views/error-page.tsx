import type { FC } from "hono/jsx";
import { Layout } from "./layout.tsx";

export const ErrorPage: FC<{ message: string }> = ({ message }) => (
  <Layout title="Error">
    <main class="column">
      <h1>That did not work</h1>
      <p>{message}</p>
      <p>
        <a href="/txt2img">Back to the studio</a>
      </p>
    </main>
  </Layout>
);
