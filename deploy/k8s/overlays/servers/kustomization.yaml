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
  - name: images
    envs: [images.env]
    # It is only read below, and is not sent to the cluster.
    options: {annotations: {config.kubernetes.io/local-config: "true"}}

replacements:
  - source: {kind: ConfigMap, name: images, fieldPath: data.NATS_IMAGE}
    targets:
      - select: {kind: StatefulSet, name: nats}
        fieldPaths: [spec.template.spec.containers.0.image]
  - source: {kind: ConfigMap, name: images, fieldPath: data.MONGO_IMAGE}
    targets:
      - select: {kind: StatefulSet, name: mongo}
        fieldPaths: [spec.template.spec.containers.0.image]
  - source: {kind: ConfigMap, name: images, fieldPath: data.MINIO_IMAGE}
    targets:
      - select: {kind: StatefulSet, name: minio}
        fieldPaths: [spec.template.spec.containers.0.image]
