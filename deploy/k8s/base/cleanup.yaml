apiVersion: apps/v1
kind: Deployment
metadata:
  name: mailrig-cleanup
  labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: cleanup}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: cleanup}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: cleanup}
    spec:
      containers:
        - name: mailrig
          command: [mailrig, run, cleanup]
          env:
            - name: MAILRIG_NATS_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_NATS_URL}}
            - name: MAILRIG_S3_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_S3_URL}}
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
            matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: cleanup}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: mailrig-cleanup
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: mailrig-cleanup}
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 80}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mailrig-cleanup
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: cleanup}
