FROM python:3.11-slim-bookworm

RUN groupadd --gid 10001 osgp-ws \
    && useradd --uid 10001 --gid osgp-ws --home-dir /var/lib/osgp-ws --no-create-home osgp-ws \
    && install -d -o osgp-ws -g osgp-ws -m 700 /var/lib/osgp-ws

# .dockerignore says what this takes.
COPY . /usr/src/osgp-ws
WORKDIR /usr/src/osgp-ws
RUN python3 -m venv /opt/osgp-ws \
    && /opt/osgp-ws/bin/pip install --no-cache-dir -c constraints.txt . \
    && install -m 755 deploy/healthcheck.py /usr/local/bin/osgp-ws-healthcheck

# IEC 61850 registrations prove nothing about their sender, so that port is off until OSGP_WS_IEC61850_BIND is set.
ENV PATH=/opt/osgp-ws/bin:$PATH \
    OSGP_WS_DATA_DIR=/var/lib/osgp-ws \
    OSGP_WS_BIND=0.0.0.0:8080 \
    OSGP_WS_OSLP_BIND=0.0.0.0:12122 \
    OSGP_WS_FIRMWARE_BIND=0.0.0.0:8081
# HTTP, OSLP, IEC 61850 registrations and firmware.
EXPOSE 8080 12122 50000 8081

# By number, so that an orchestrator can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/osgp-ws
VOLUME /var/lib/osgp-ws

HEALTHCHECK --interval=10s --timeout=10s --start-period=60s CMD ["osgp-ws-healthcheck"]
# No shell in between, so that SIGTERM reaches the server.
ENTRYPOINT ["osgp-ws"]
CMD ["serve"]
