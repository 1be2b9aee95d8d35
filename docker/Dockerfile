# From the top of the repository: docker build -f docker/Dockerfile -t thor-wx .

FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY formats formats
COPY scenarios/thor_scenarios scenarios/thor_scenarios
COPY server server
COPY client client
COPY cli cli
RUN python -m venv --without-pip /opt/thor \
    && python -m pip --python /opt/thor/bin/python install --no-cache-dir ".[nats]"

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin thor \
    && install -d -o thor -g thor /var/lib/thor /var/cache/thor
COPY --from=build /opt/thor /opt/thor
COPY docker/healthcheck.py /opt/thor/
ENV PATH=/opt/thor/bin:$PATH THOR_HOST=0.0.0.0 THOR_CACHE_DIR=/var/cache/thor
USER 10001
EXPOSE 8750
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m CMD ["python", "/opt/thor/healthcheck.py"]
ENTRYPOINT ["thor"]
CMD ["demo"]
