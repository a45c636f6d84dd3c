FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npx -y deno@2.9.6 task install --prefix /opt/easel

FROM debian:bookworm-slim
COPY --from=build /opt/easel /opt/easel
RUN useradd --uid 1000 --create-home --home-dir /var/lib/easel easel
USER 1000
ENV PATH=/opt/easel/bin:$PATH EASEL_HOST=0.0.0.0 EASEL_MODELS=/var/lib/easel/models EASEL_DATA=/var/lib/easel/data
WORKDIR /var/lib/easel
VOLUME /var/lib/easel
EXPOSE 5000
HEALTHCHECK CMD ["/opt/easel/lib/easel/runtime/deno", "eval", "--no-config", \
  "Deno.exit((await fetch(`http://127.0.0.1:${Deno.env.get('EASEL_PORT') ?? 5000}/healthz`)).ok ? 0 : 1)"]
ENTRYPOINT ["easel"]
CMD ["start"]
