# From the repository's root: docker build --file deploy/Dockerfile --tag prtkq-stream:0.2.0 .

# The full image has the C compiler.
FROM python:3.11.14-bookworm AS build
WORKDIR /src
RUN python -m venv /opt/prtkq \
    && /opt/prtkq/bin/pip install --no-cache-dir pip==26.3.1
COPY . .
# The parser is compiled against lxml's headers, so the build must get the lxml that will run.
RUN /opt/prtkq/bin/pip install --no-cache-dir \
        --constraint constraints.txt --build-constraint constraints.txt . \
    && /opt/prtkq/bin/pip uninstall --yes pip setuptools

FROM python:3.11.14-slim-bookworm
RUN groupadd --gid 10001 prtkq \
    && useradd --uid 10001 --gid prtkq --no-create-home --home-dir /var/lib/prtkq prtkq \
    && install --directory --owner prtkq --group prtkq /var/lib/prtkq
COPY --from=build /opt/prtkq /opt/prtkq
# The index is a folder inside the volume, whose root may hold lost+found.
ENV PATH=/opt/prtkq/bin:$PATH \
    PRTKQ_INDEX=/var/lib/prtkq/index \
    PRTKQ_METRICS_HOST=0.0.0.0 \
    PRTKQ_METRICS_PORT=9464
USER 10001:10001
WORKDIR /var/lib/prtkq
VOLUME /var/lib/prtkq
EXPOSE 9464
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-I", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['PRTKQ_METRICS_PORT'])); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["prtkq"]
CMD ["serve"]
