# Laid out like the official flink image: a JRE, /opt/flink, user 9999, and no Python.
ARG BASE_IMAGE
ARG RUNTIME_IMAGE

FROM ${RUNTIME_IMAGE} AS distribution
RUN mkdir -p /tmp/flink/opt/python \
    && cd /opt/pyflink/lib/python3*/site-packages \
    && cp -r pyflink/bin pyflink/conf pyflink/lib pyflink/opt pyflink/plugins /tmp/flink/ \
    && find pyflink py4j cloudpickle -name '*.py' | tar --create --files-from=- | tar --extract --directory=/tmp \
    && cd /tmp \
    && for name in pyflink py4j cloudpickle; do python3 -m zipfile --create "flink/opt/python/$name.zip" "$name"; done

FROM ${BASE_IMAGE}
# The libraries stand in for those that a conda environment would bring along.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openjdk-17-jre-headless libexpat1 libsqlite3-0 \
    && rm -rf /var/cache/apt/* /var/lib/apt/lists/*
COPY --from=distribution /tmp/flink/ /opt/flink/
ENV FLINK_HOME=/opt/flink PATH=/opt/flink/bin:${PATH}
WORKDIR /opt/flink
