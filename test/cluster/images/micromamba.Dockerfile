# Stands in for the public micromamba image.
FROM scratch
COPY micromamba /bin/micromamba
