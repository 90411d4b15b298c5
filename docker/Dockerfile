# Build from the repository's root:  docker build -f docker/Dockerfile -t falcon-stream .

# The full image has a compiler, for platforms where a dependency ships no wheel.
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY connectors connectors
COPY detectors detectors
COPY pipeline pipeline
RUN python -m venv --without-pip /opt/falcon-stream \
    && python -m pip --python /opt/falcon-stream/bin/python install --no-cache-dir --constraint constraints.txt . \
    && cd /opt/falcon-stream/lib/python3.*/site-packages \
    && rm -rf numba/tests numba/cuda/tests numpy/*/tests pyarrow/tests pyarrow/include pyarrow/*flight*
COPY docker/entrypoint docker/healthcheck docker/processor-levels /opt/falcon-stream/bin/
WORKDIR /opt/falcon-stream
RUN for level in $(bin/processor-levels); do \
        NUMBA_CPU_NAME=$level NUMBA_CPU_FEATURES= NUMBA_CACHE_DIR=/opt/falcon-stream/kernels/$level \
        bin/python -m pipeline.compiling || exit 1; \
    done \
    && chmod -R a+rX,go-w .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /nonexistent falcon \
    && install -d -o 10001 -g 0 -m 0775 /var/lib/falcon-stream
COPY --from=build /opt/falcon-stream /opt/falcon-stream
ENV PATH=/opt/falcon-stream/bin:$PATH \
    PYTHONDONTWRITEBYTECODE=1 \
    PYTHONUNBUFFERED=1 \
    FALCON_DATA_DIR=/var/lib/falcon-stream \
    FALCON_WEB_HOST=0.0.0.0
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/falcon-stream
VOLUME /var/lib/falcon-stream
EXPOSE 6066
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["healthcheck"]
ENTRYPOINT ["entrypoint"]
CMD ["worker"]
