# The servers of compose.yaml, which includes this file with the images' names.
services:
  nats:
    image: ${NATS_IMAGE}
    restart: unless-stopped
    command: [--config, /etc/nats/mailrig.conf]
    environment:
      NATS_PASSWORD: ${NATS_PASSWORD:?write .env with deploy/secrets.sh}
    volumes:
      - ./nats.conf:/etc/nats/mailrig.conf:ro
      - nats:/data
  mongo:
    image: ${MONGO_IMAGE}
    restart: unless-stopped
    command: [--wiredTigerCacheSizeGB, "0.75", --quiet]
    environment:
      MONGO_INITDB_ROOT_USERNAME: mailrig
      MONGO_INITDB_ROOT_PASSWORD: ${MONGO_PASSWORD:?}
      # The image sets this to 0, with which MongoDB 8 refuses to start on some kernels from Linux 6.19 on.
      GLIBC_TUNABLES: glibc.pthread.rseq=1
    volumes: ["mongo:/data/db"]
  minio:
    image: ${MINIO_IMAGE}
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
