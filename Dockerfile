# BASE is a Debian image to build in. RUNTIME is what the result is based on: the same, or one that has your
# workers' interpreter, such as node:22-slim or python:3.13-slim.
ARG BASE=debian:bookworm-slim
ARG RUNTIME=$BASE

FROM $BASE AS build
WORKDIR /src
# The packages are a layer of their own, so that a change of source does not fetch them again.
COPY scripts/lib scripts/lib
RUN root=/src bash -ec 'source scripts/lib/needs.sh; need_for_build; install_packages ca-certificates'
COPY . .
RUN docker/image/bundle /opt/rpcgate

FROM $RUNTIME
COPY --from=build /opt/rpcgate /opt/rpcgate
# Where OpenSSL looks for the authorities that vouch for https and wss upstreams.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /usr/lib/ssl/cert.pem
ENV PATH=/opt/rpcgate/bin:$PATH
USER 65532:65532
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=3s --start-period=5s CMD ["/opt/rpcgate/bin/rpcgate-healthcheck"]
ENTRYPOINT ["/opt/rpcgate/bin/rpcgate-entrypoint"]
