# The services, with NATS, MongoDB and MinIO beside them. `deploy/secrets.sh` writes the Secret's values.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mailrig

resources:
  - ../../base
  - nats.yaml
  - mongo.yaml
  - minio.yaml
  - network-policies.yaml

patches:
  - path: pod.yaml
    target: {kind: StatefulSet}

configMapGenerator:
  - name: nats
    files: [nats.conf]

images:
  - name: nats
    newTag: 2.15-alpine
  - name: mongo
    newTag: "8.0"
  # MinIO's server is no longer maintained. Any image that takes its arguments will do.
  - name: minio
    newName: quay.io/minio/minio
    newTag: RELEASE.2025-09-07T16-13-09Z
