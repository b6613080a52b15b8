FROM python:3.12-slim AS build
RUN python -m venv /opt/poolwise
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY client client
COPY gt gt
COPY migrations migrations
RUN /opt/poolwise/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home poolwise && install -d -o poolwise -m 700 /data
COPY --from=build /opt/poolwise /opt/poolwise
ENV PATH=/opt/poolwise/bin:$PATH \
    NUMBA_CACHE_DIR=/home/poolwise/kernels \
    POOLWISE_DATA_DIR=/data \
    POOLWISE_HOST=0.0.0.0 \
    POOLWISE_PORT=8000
USER 10001
WORKDIR /home/poolwise
# Compiles the kernels now, so that a new container decodes at once on a like processor.
RUN ["python", "-c", "import gt.rounds; gt.design.warm_up(); gt.warm_up(); gt.rounds.warm_up()"]
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['POOLWISE_PORT']), timeout=4); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["poolwise"]
CMD ["serve"]
