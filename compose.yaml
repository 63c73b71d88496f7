# The six services and their servers on one machine. First: (umask 077 && deploy/secrets.sh > .env)
name: mailrig

x-service: &service
  build: .
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 20s
  # Services wait for their servers, so the order does not matter. This only brings the servers along.
  depends_on: [nats, mongo, minio]
  # Any other setting can go there too.
  env_file: .env
  healthcheck: &healthcheck
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/ready')"]
    interval: 10s
    start_period: 60s

services:
  gateway:
    <<: *service
    command: [run, gateway]
    ports: ["127.0.0.1:8025:8025"]
    healthcheck:
      <<: *healthcheck
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8025/ready')"]
  ingest:
    <<: *service
    command: [run, ingest]
    ports: ["127.0.0.1:1025:1025"]
  sender:
    <<: *service
    command: [run, sender]
  webhooks:
    <<: *service
    command: [run, webhooks]
  quota:
    <<: *service
    command: [run, quota]
  cleanup:
    <<: *service
    command: [run, cleanup]

  nats:
    image: ${NATS_IMAGE:-nats:2.15-alpine}
    restart: unless-stopped
    command: [--config, /etc/nats/mailrig.conf]
    environment:
      NATS_PASSWORD: ${NATS_PASSWORD:?write .env with deploy/secrets.sh}
    volumes:
      - ./deploy/compose/nats.conf:/etc/nats/mailrig.conf:ro
      - nats:/data
  mongo:
    image: ${MONGO_IMAGE:-mongo:8.0}
    restart: unless-stopped
    command: [--wiredTigerCacheSizeGB, "0.75", --quiet]
    environment:
      MONGO_INITDB_ROOT_USERNAME: mailrig
      MONGO_INITDB_ROOT_PASSWORD: ${MONGO_PASSWORD:?}
    volumes: ["mongo:/data/db"]
  minio:
    image: ${MINIO_IMAGE:-quay.io/minio/minio:RELEASE.2025-09-07T16-13-09Z}
    restart: unless-stopped
    command: [server, /data]
    environment:
      MINIO_ROOT_USER: mailrig
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:?}
      MINIO_BROWSER: "off"
      MINIO_UPDATE: "off"
    volumes: ["minio:/data"]

volumes:
  nats:
  mongo:
  minio:
