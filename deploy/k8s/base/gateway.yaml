apiVersion: apps/v1
kind: Deployment
metadata:
  name: mailrig-gateway
  labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: gateway}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: gateway}
    spec:
      containers:
        - name: mailrig
          command: [mailrig, run, gateway]
          env:
            - name: MAILRIG_NATS_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_NATS_URL}}
            - name: MAILRIG_MONGO_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_MONGO_URL}}
            - name: MAILRIG_S3_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_S3_URL}}
            - name: MAILRIG_SECRET_KEY
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_SECRET_KEY}}
            - name: MAILRIG_OLD_SECRET_KEYS
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_OLD_SECRET_KEYS, optional: true}}
            - name: MAILRIG_RELAY_URL
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_RELAY_URL, optional: true}}
            # For `mailrig org init`, which is run in this pod.
            - name: MAILRIG_API_KEY
              valueFrom: {secretKeyRef: {name: mailrig, key: MAILRIG_API_KEY, optional: true}}
          ports:
            - {name: http, containerPort: 8025}
          lifecycle:
            # Connections keep coming until every node has heard that the pod is going.
            preStop: {exec: {command: [sleep, "10"]}}
          readinessProbe:
            # Unlike the one on the metrics port, this waits for MongoDB, S3 and the projection.
            # It passes while NATS has no room, since a gateway is then needed to delete mail.
            httpGet: {path: "/ready?reading=true", port: http}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 1536Mi}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: gateway}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: mailrig-gateway
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: mailrig-gateway}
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
  name: mailrig-gateway
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: gateway}
