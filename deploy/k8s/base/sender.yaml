apiVersion: apps/v1
kind: Deployment
metadata:
  name: mailrig-sender
  labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: sender}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: sender}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: sender}
    spec:
      containers:
        - name: mailrig
          command: [mailrig, run, sender]
          env:
            - name: MAILRIG_NATS_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_NATS_URL}}
            - name: MAILRIG_S3_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_S3_URL}}
            - name: MAILRIG_SECRET_KEY
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_SECRET_KEY}}
            - name: MAILRIG_OLD_SECRET_KEYS
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_OLD_SECRET_KEYS, optional: true}}
            - name: MAILRIG_RELAY_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_RELAY_URL, optional: true}}
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
          resources:
            requests: {cpu: 250m, memory: 192Mi}
            limits: {memory: 1Gi}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: sender}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: mailrig-sender
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: mailrig-sender}
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 80}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mailrig-sender
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: sender}
