# Any image with Rust 1.95, a C compiler, a static libc and CA roots will do.
ARG BUILDER=docker.io/library/rust:1.95

FROM ${BUILDER} AS build
WORKDIR /src
COPY . .
# The cache keeps compiled dependencies even when the lock file changes. Cargo judges our own
# sources by their times, which say nothing across checkouts, hence the touch.
# Naming the target keeps static linking away from procedural macros, which cannot have it.
RUN --mount=type=cache,id=destination-auth,target=/cache,sharing=locked \
    touch src/main.rs && \
    target=$(rustc --print host-tuple) && \
    CARGO_HOME=/cache/cargo RUSTFLAGS="-C target-feature=+crt-static" \
      cargo build --locked --release --target "$target" --target-dir /cache/target && \
    install -D "/cache/target/$target/release/destination-auth" /out/destination-auth && \
    install -D -m 644 LICENSE /out/LICENSE && \
    install -D -m 644 /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ca-certificates.crt && \
    echo 'hosts: files dns' >/out/etc/nsswitch.conf

FROM scratch
LABEL org.opencontainers.image.title=destination-auth \
      org.opencontainers.image.description="Keeps OAuth 2 tokens fresh in Kubernetes Secrets" \
      org.opencontainers.image.licenses=Apache-2.0
COPY --from=build /out/ /
# On a node that gives huge pages unasked, the allocator would hold about 20 MiB more.
ENV MIMALLOC_ALLOW_THP=0
USER 65532:65532
ENTRYPOINT ["/destination-auth"]
CMD ["run"]
