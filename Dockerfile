FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY requirements.txt .
RUN python -m venv /opt/amea \
 && /opt/amea/bin/pip install --no-cache-dir --only-binary=:all: --no-deps -r requirements.txt \
 && python -m venv /opt/builder \
 && /opt/builder/bin/pip install --no-cache-dir hatchling==1.33.0
COPY . .
RUN /opt/builder/bin/hatchling build --target wheel \
 && /opt/amea/bin/pip install --no-cache-dir --no-index --no-deps dist/*.whl \
 && /opt/amea/bin/pip check \
 && mkdir /opt/empty

FROM python:3.11-slim-bookworm
COPY --from=build /opt/amea /opt/amea
COPY --from=build --chown=10001:10001 /opt/empty /data
COPY --from=build --chown=10001:10001 /opt/empty /home/amea
ENV PATH=/opt/amea/bin:$PATH \
    USER=amea \
    HOME=/home/amea \
    NUMBA_CACHE_DIR=/home/amea/kernels \
    AMEA_CACHE_DIR=/data \
    AMEA_ADDRESS=0.0.0.0 \
    AMEA_PORT=5006
USER 10001:10001
WORKDIR /home/amea
# Compile the kernels and list the fonts now, so that the first user waits for neither.
RUN python -c "import amea, matplotlib.font_manager; amea.warm_up()"
VOLUME /data
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["python", "-c", \
    "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', os.environ['AMEA_PORT']); c.request('GET', '/health'); exit(c.getresponse().status != 200)"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["amea"]
CMD ["serve"]
