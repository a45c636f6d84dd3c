import type { FC } from "hono/jsx";
import { PictureCard } from "./cards.tsx";
import { Icon } from "./icon.tsx";
import { Layout } from "./layout.tsx";
import type { ShownJob } from "./picture.ts";
import { at } from "./site.ts";

export interface Gallery {
  words: string;
  favourites: boolean;
  page: number;
  pages: number;
  total: number;
  pictures: { job: ShownJob; name: string }[];
}

const Pages: FC<Gallery> = ({ words, favourites, page, pages }) => {
  const Link: FC<{ to: number; label: string }> = ({ to, label }) => {
    const query = { ...(words && { q: words }), ...(favourites && { favourites: "true" }), page: String(to) };
    return to === page || to < 1 || to > pages
      ? <span class="button" aria-hidden="true">{label}</span>
      : <a class="button" href={at(`/gallery?${new URLSearchParams(query)}`)}>{label}</a>;
  };
  return (
    <nav class="paging" aria-label="Paging">
      <Link to={1} label="Newest" />
      <Link to={page - 1} label="Newer" />
      <p>Page {page} of {pages}</p>
      <Link to={page + 1} label="Older" />
      <Link to={pages} label="Oldest" />
    </nav>
  );
};

const Nothing: FC<Gallery> = ({ words, favourites }) => (
  <div class="state empty">
    <Icon name={words ? "search" : favourites ? "star" : "gallery"} />
    <p>
      {words
        ? `No ${favourites ? "favourite" : "picture"} has all those words in its prompt.`
        : favourites
        ? "Press the star on a picture, and it will be here."
        : "The pictures that you make in this browser collect here."}
    </p>
    {words || favourites
      ? <a class="button" href={at("/gallery")}>Show all</a>
      : <a class="button" href={at("/txt2img")}>Make one</a>}
  </div>
);

export const GalleryPage: FC<Gallery> = (gallery) => {
  const { words, favourites, pages, total, pictures } = gallery;
  return (
    <Layout title="Gallery" tab="/gallery">
      <main id="main" class="wide">
        <form
          class="search"
          role="search"
          action={at("/gallery")}
          hx-get={at("/gallery")}
          hx-trigger="submit, input delay:250ms"
          hx-target="#found"
          hx-select="#found"
          hx-swap="outerMorph"
          hx-sync="this:replace"
          hx-replace-url="true"
        >
          <h1>Gallery</h1>
          <input
            type="search"
            name="q"
            value={words}
            placeholder="Search the prompts"
            aria-label="Search the prompts"
          />
          <label class="tick">
            <input type="checkbox" name="favourites" value="true" checked={favourites} />
            Favourites only
          </label>
          <button type="submit">Search</button>
        </form>
        <div id="found">
          <p class="hint" role="status">{total.toLocaleString("en")} {total === 1 ? "picture" : "pictures"}</p>
          <div class="card-grid">
            {pictures.map(({ job, name }) => <PictureCard key={name} job={job} picture={name} />)}
          </div>
          {total === 0 && <Nothing {...gallery} />}
          {pages > 1 && <Pages {...gallery} />}
        </div>
      </main>
    </Layout>
  );
};
