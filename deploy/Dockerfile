# From the project's folder:  docker build -f deploy/Dockerfile -t dezent .

FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --bin dezent \
    && install -D -s target/release/dezent /out/bin/dezent \
    && install -D -m 644 -t /out/share/doc/dezent LICENSE-APACHE LICENSE-MIT \
    && scripts/third-party-licences >/out/share/doc/dezent/third-party-licences

FROM debian:bookworm-slim
# The authorities are for TLS to Postgres and to brokers.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 7450 --user-group --home-dir /var/lib/dezent --no-create-home dezent \
    && install -d -o dezent -g dezent -m 700 /var/lib/dezent /var/lib/dezent-metrics
COPY --from=build /out/ /usr/local/
# A number, so that Kubernetes can tell that it is not root.
USER 7450:7450
WORKDIR /var/lib/dezent
EXPOSE 7450 9450
ENTRYPOINT ["dezent"]
CMD ["serve"]
