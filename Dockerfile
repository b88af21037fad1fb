# The operator image. It also supplies the `fetch` init container of every job, and pyflinkctl for a CronJob.
ARG NODE_IMAGE=node:24-bookworm-slim
ARG PYTHON_IMAGE=python:3.11-slim-bookworm
ARG BASE_IMAGE=debian:bookworm-slim
ARG MICROMAMBA_IMAGE=mambaorg/micromamba:2.9.0

FROM ${MICROMAMBA_IMAGE} AS micromamba

FROM ${PYTHON_IMAGE} AS pip
COPY src/python/pip/install_pip.py /build/
RUN python3 /build/install_pip.py /build/pip

FROM ${NODE_IMAGE} AS bundle
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY scripts/build.js scripts/libraries.sh scripts/
COPY src/ src/
# Scanners cannot see into a bundle, so the image lists the libraries that are in it.
RUN node scripts/build.js && sh scripts/libraries.sh >libraries.cdx.json

FROM ${BASE_IMAGE}
# git serves git sources, and needs no Perl to fetch. ssh refuses a user that has no name, so nss_wrapper gives
# one to a uid that the cluster chose.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates git libnss-wrapper openssh-client \
    && rm -rf /var/cache/apt/* /var/lib/apt/lists/* /usr/share/perl /usr/lib/*/perl /usr/lib/*/libperl.so* \
    && useradd --uid 9999 --user-group --create-home pyflink \
    && ln -s /opt/pyflinkctl/pyflinkctl.mjs /usr/local/bin/pyflinkctl
COPY --from=bundle /usr/local/bin/node /usr/local/bin/node
COPY --from=pip /build/pip/ /app/pip/
COPY --from=micromamba /bin/micromamba /app/micromamba
COPY --from=bundle /build/dist/python/ /app/python/
COPY --from=bundle /build/dist/operator.mjs /build/dist/agent* /build/dist/*-sdk.cjs /app/
COPY --from=bundle /build/dist/pyflinkctl.mjs /build/dist/flame-graph.* /build/dist/*-sdk.cjs /opt/pyflinkctl/
COPY --from=bundle /build/libraries.cdx.json /usr/share/sbom/
USER 9999:9999
ENTRYPOINT ["/usr/local/bin/node", "/app/operator.mjs"]
