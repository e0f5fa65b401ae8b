# UNTESTED: this image has never been built or run.
# From the top of the repository: docker build -f examples/deployment/Dockerfile -t adl-gateway .

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY core core
COPY crosswalks crosswalks
COPY protocols protocols
COPY gateway gateway
RUN python -m venv /opt/adl-gateway && /opt/adl-gateway/bin/pip install --no-cache-dir ".[postgres]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/adl-gateway /opt/adl-gateway
RUN useradd --uid 10001 --home-dir /data adl-gateway \
    && install -d -o adl-gateway /data
ENV PATH=/opt/adl-gateway/bin:$PATH ADL_GATEWAY_LOG_FORMAT=json
USER 10001
# Commands find /data/adl-data here, and /data/gateway.toml if there is one.
WORKDIR /data
VOLUME /data
EXPOSE 8080 2100
HEALTHCHECK --start-period=60s --timeout=10s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["adl-gateway"]
CMD ["serve", "--host", "0.0.0.0"]
