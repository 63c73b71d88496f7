# One node, since it holds only what the log can rebuild.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mongo
spec:
  replicas: 1
  serviceName: mongo
  selector:
    matchLabels: {app.kubernetes.io/name: mongo}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mongo}
    spec:
      containers:
        - name: server
          image: mongo
          args: [--wiredTigerCacheSizeGB, "0.75", --quiet]
          env:
            - {name: MONGO_INITDB_ROOT_USERNAME, value: mailrig}
            - name: MONGO_INITDB_ROOT_PASSWORD
              valueFrom: {secretKeyRef: {name: mailrig, key: MONGO_PASSWORD}}
            # The image sets this to 0, with which MongoDB 8 refuses to start on some kernels from Linux 6.19 on.
            - {name: GLIBC_TUNABLES, value: glibc.pthread.rseq=1}
          ports:
            - {name: mongo, containerPort: 27017}
          startupProbe:
            tcpSocket: {port: mongo}
            periodSeconds: 5
            failureThreshold: 120
          livenessProbe:
            tcpSocket: {port: mongo}
          readinessProbe:
            tcpSocket: {port: mongo}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: data, mountPath: /data/db}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 10Gi}}
---
apiVersion: v1
kind: Service
metadata:
  name: mongo
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: mongo}
  ports:
    - {name: mongo, port: 27017, targetPort: mongo}
