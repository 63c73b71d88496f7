#!/bin/sh
# Prints new secrets for compose.yaml or the `servers` overlay, which call their servers the same.
set -eu

hex() { od -An -N"$1" -tx1 /dev/urandom | tr -d ' \n'; }
# It begins with a letter, or NATS would try to read it as a number.
random() { echo "s$(hex 24)"; }

nats=$(random) mongo=$(random) minio=$(random)
cat << END
NATS_PASSWORD=$nats
NATS_ROUTE_PASSWORD=$(random)
MONGO_PASSWORD=$mongo
MINIO_PASSWORD=$minio
MAILRIG_NATS_URL=nats://mailrig:$nats@nats:4222
MAILRIG_MONGO_URL=mongodb://mailrig:$mongo@mongo:27017/mailrig?authSource=admin
MAILRIG_S3_URL=http://mailrig:$minio@minio:9000/mailrig
MAILRIG_SECRET_KEY=$(random)
MAILRIG_API_KEY=mrig_$(hex 20)
MAILRIG_CATCH_ALL=$(hex 8)
END
