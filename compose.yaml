# One node with mutual TLS, on PostgreSQL. docs/deploying.md has the first steps, and what goes in .env.
name: osgp-ws

services:
  osgp-ws:
    build: .
    restart: unless-stopped
    depends_on:
      db:
        condition: service_healthy
    # For any further OSGP_WS_ setting.
    env_file:
      - path: .env
        required: false
    environment:
      OSGP_WS_DATABASE_URL: postgresql://osgp@db/osgp
      # Apart from the URL, where its special characters would need escapes.
      PGPASSWORD: &password ${POSTGRES_PASSWORD:?put a password for the database in .env, as docs/deploying.md shows}
      OSGP_WS_TLS_CERTIFICATE: /var/lib/osgp-ws/tls/server.pem
      OSGP_WS_TLS_KEY: /var/lib/osgp-ws/tls/server.key
      OSGP_WS_TLS_CLIENT_CA: /var/lib/osgp-ws/tls/ca.pem
      OSGP_WS_DEVICE_NETWORKS: ${OSGP_WS_DEVICE_NETWORKS:-127.0.0.0/8}
    ports:
      - ${CLIENT_ADDRESS:-127.0.0.1}:${CLIENT_PORT:-8443}:8080
      - ${DEVICE_ADDRESS:-127.0.0.1}:12122:12122
      - ${DEVICE_ADDRESS:-127.0.0.1}:50000:50000
      - ${DEVICE_ADDRESS:-127.0.0.1}:${FIRMWARE_PORT:-8081}:8081
    volumes:
      - data:/var/lib/osgp-ws
    # The server stops its own workers, within OSGP_WS_SHUTDOWN_TIMEOUT and five seconds.
    stop_grace_period: 45s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  db:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: osgp
      POSTGRES_DB: osgp
      POSTGRES_PASSWORD: *password
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new database already answers on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=osgp]
      interval: 5s
      timeout: 5s
      start_period: 60s

volumes:
  data:
  database:
