# The six services and their backups. NATS, MongoDB and S3 are wherever the Secret `mailrig` says.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mailrig

resources:
  - gateway.yaml
  - ingest.yaml
  - sender.yaml
  - webhooks.yaml
  - quota.yaml
  - cleanup.yaml
  - backup.yaml
  - services.yaml
  - ingress.yaml
  - network-policies.yaml

patches:
  - path: pod.yaml
    target: {kind: Deployment}

configMapGenerator:
  - name: mailrig
    literals:
      - MAILRIG_DOMAIN=mailrig.example.com
      - MAILRIG_PUBLIC_URL=https://mailrig.example.com
      - MAILRIG_HOST=0.0.0.0
      - MAILRIG_HTTP_PORT=8025
      - MAILRIG_SMTP_PORT=1025
      - MAILRIG_METRICS_PORT=9464

images:
  - name: mailrig
    newTag: 0.1.0
