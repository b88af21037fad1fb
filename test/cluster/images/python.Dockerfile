# Stands in for the public python image.
ARG BASE_IMAGE

FROM ${BASE_IMAGE}
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3 python3-pip python3-venv libpython3.11 \
    && rm -rf /var/cache/apt/* /var/lib/apt/lists/* /usr/lib/python3.11/EXTERNALLY-MANAGED
