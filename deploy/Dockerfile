# One image for all six services. From the repository's root:
#     docker build --file deploy/Dockerfile --tag milkrun:0.1.0 .

# The full image has the compiler that dependencies need where they have no wheel.
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY milkrun milkrun
COPY services services
COPY loadtest loadtest
RUN python -m venv /opt/milkrun \
    && /opt/milkrun/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
# Docker gives a new volume the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --create-home milkrun \
    && install --directory --owner 10001 --group 10001 /tmp/cache /var/lib/milkrun
COPY --from=build /opt/milkrun /opt/milkrun
# Kernels are compiled for the processor that runs them, so at first start and not here.
ENV PATH=/opt/milkrun/bin:$PATH \
    XDG_CACHE_HOME=/tmp/cache \
    MILKRUN_DATA_DIR=/var/lib/milkrun \
    MILKRUN_HOST=0.0.0.0 \
    MILKRUN_PORT=50051 \
    MILKRUN_METRICS_PORT=9100
USER 10001:10001
WORKDIR /home/milkrun
EXPOSE 8080 9100 50051
HEALTHCHECK --interval=5s --timeout=5s --start-period=5m \
    CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:9100/readyz')"]
ENTRYPOINT ["milkrun"]
CMD ["--help"]
