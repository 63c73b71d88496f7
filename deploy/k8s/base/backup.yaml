apiVersion: batch/v1
kind: CronJob
metadata:
  name: mailrig-backup
spec:
  schedule: "17 3 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      # Or else one that is stuck would hold up all later ones.
      activeDeadlineSeconds: 43200
      template:
        metadata:
          # Not the services' name, by which Prometheus would look for metrics here.
          labels: {app.kubernetes.io/name: mailrig-backup}
        spec:
          restartPolicy: Never
          enableServiceLinks: false
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            fsGroupChangePolicy: OnRootMismatch
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: mailrig
              image: mailrig
              command: [mailrig, autobackup, /backups, --keep=7]
              envFrom:
                - configMapRef: {name: mailrig}
              env:
                - name: MAILRIG_NATS_URL
                  valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_NATS_URL}}
                - name: MAILRIG_S3_URL
                  valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_S3_URL}}
                - name: MAILRIG_SECRET_KEY
                  valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_SECRET_KEY}}
                - name: MAILRIG_OLD_SECRET_KEYS
                  valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_OLD_SECRET_KEYS, optional: true}}
              resources:
                requests: {cpu: 250m, memory: 256Mi}
                limits: {memory: 1536Mi}
              securityContext:
                readOnlyRootFilesystem: true
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: backups, mountPath: /backups}
                - {name: tmp, mountPath: /tmp}
          volumes:
            - name: backups
              persistentVolumeClaim: {claimName: mailrig-backups}
            - name: tmp
              emptyDir: {sizeLimit: 1Gi}
---
# It needs room for one more backup than are kept. Each is a full copy of the log and the mail.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mailrig-backups
spec:
  accessModes: [ReadWriteOnce]
  resources: {requests: {storage: 100Gi}}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mailrig-backup
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mailrig-backup}
  policyTypes: [Ingress, Egress]
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - ports: [{port: 4222}] # NATS
    - ports: [{port: 443}, {port: 9000}] # S3
