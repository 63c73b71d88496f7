apiVersion: apps/v1
kind: Deployment
metadata:
  name: mailrig-webhooks
  labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: webhooks}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: webhooks}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: webhooks}
    spec:
      containers:
        - name: mailrig
          command: [mailrig, run, webhooks]
          env:
            - name: MAILRIG_NATS_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_NATS_URL}}
            - name: MAILRIG_SECRET_KEY
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_SECRET_KEY}}
            - name: MAILRIG_OLD_SECRET_KEYS
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_OLD_SECRET_KEYS, optional: true}}
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
          resources:
            requests: {cpu: 250m, memory: 128Mi}
            limits: {memory: 512Mi}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: webhooks}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: mailrig-webhooks
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: mailrig-webhooks}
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
  name: mailrig-webhooks
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: webhooks}
