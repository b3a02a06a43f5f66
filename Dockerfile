# The image holds one static binary and nothing else. By default the binary is compiled here.
#
# With BINARY=prebuilt and COMPILER=scratch it is dist/dpolar, which deploy/build-static makes, and
# no image is pulled. ONBUILD keeps even the classic builder from running the stage not chosen.
ARG BINARY=compiled
ARG COMPILER=rust:1.95-bookworm

FROM ${COMPILER} AS compiled
ONBUILD COPY . /source
ONBUILD RUN /source/deploy/build-static --release && cp -r /source/dist /dist

FROM scratch AS prebuilt
ONBUILD COPY dist /dist

FROM ${BINARY} AS chosen

FROM scratch
COPY --from=chosen /dist/dpolar /dpolar
COPY --from=chosen --chown=65532:65532 /dist/empty /store
USER 65532:65532
ENTRYPOINT ["/dpolar"]
