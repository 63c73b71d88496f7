# The six services and their servers on one machine. First: (umask 077 && deploy/secrets.sh > .env)
name: mailrig

include:
  - path: deploy/compose/servers.yaml
    # What .env says wins over this.
    env_file: deploy/k8s/overlays/servers/images.env

x-container: &container
  build: .
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Any other setting can go there too.
  env_file: .env

x-service: &service
  <<: *container
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on: &after-init
    init: {condition: service_completed_successfully}
  healthcheck: &healthcheck
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/ready')"]
    interval: 10s
    start_period: 60s

services:
  # Makes the first org, with the key and the catch-all that .env names, and exits.
  init:
    <<: *container
    command: [org, init]
    environment:
      MAILRIG_SERVER_TIMEOUT: "120"
    # mailrig waits for its servers, so their order does not matter. This only brings them along.
    depends_on: [nats, mongo, minio]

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

  backup:
    <<: *container
    restart: unless-stopped
    command: [autobackup, /backups, "--every=${BACKUP_EVERY:-24h}", "--keep=${BACKUP_KEEP:-7}"]
    volumes: ["${BACKUP_FOLDER:-backups}:/backups"]
    depends_on: *after-init

volumes:
  backups:
