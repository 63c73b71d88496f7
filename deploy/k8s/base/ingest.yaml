apiVersion: apps/v1
kind: Deployment
metadata:
  name: mailrig-ingest
  labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: ingest}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: ingest}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: ingest}
    spec:
      containers:
        - name: mailrig
          command: [mailrig, run, ingest]
          env:
            - name: MAILRIG_NATS_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_NATS_URL}}
            - name: MAILRIG_S3_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_S3_URL}}
            - name: MAILRIG_SECRET_KEY
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_SECRET_KEY}}
            - name: MAILRIG_OLD_SECRET_KEYS
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_OLD_SECRET_KEYS, optional: true}}
          ports:
            - {name: smtp, containerPort: 1025}
          lifecycle:
            # Connections keep coming until every node has heard that the pod is going.
            preStop: {exec: {command: [sleep, "10"]}}
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
          resources:
            requests: {cpu: 500m, memory: 192Mi}
            limits: {memory: 1Gi}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: ingest}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: mailrig-ingest
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: mailrig-ingest}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 80}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mailrig-ingest
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: ingest}
