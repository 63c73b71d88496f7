apiVersion: apps/v1
kind: Deployment
metadata:
  name: mailrig-quota
  labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: quota}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: quota}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: quota}
    spec:
      containers:
        - name: mailrig
          command: [mailrig, run, quota]
          env:
            - name: MAILRIG_NATS_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_NATS_URL}}
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 256Mi}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: quota}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: mailrig-quota
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: mailrig-quota}
  minReplicas: 2
  maxReplicas: 3
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 80}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mailrig-quota
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: quota}
