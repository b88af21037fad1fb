# The sandbox container of every pod.
ARG BASE_IMAGE

FROM ${BASE_IMAGE} AS machine

FROM scratch
COPY --from=machine /bin/busybox /busybox
USER 65535
ENTRYPOINT ["/busybox", "sleep", "2147483647"]
