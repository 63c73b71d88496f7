# One node, so the mail is as safe as its volume is.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: minio
spec:
  replicas: 1
  serviceName: minio
  selector:
    matchLabels: {app.kubernetes.io/name: minio}
  template:
    metadata:
      labels: {app.kubernetes.io/name: minio}
    spec:
      containers:
        - name: server
          image: minio
          args: [server, /data]
          env:
            - {name: MINIO_ROOT_USER, value: mailrig}
            - name: MINIO_ROOT_PASSWORD
              valueFrom: {secretKeyRef: {name: mailrig, key: MINIO_PASSWORD}}
            - {name: MINIO_BROWSER, value: "off"}
            - {name: MINIO_UPDATE, value: "off"}
            - {name: HOME, value: /tmp}
          ports:
            - {name: s3, containerPort: 9000}
          startupProbe:
            httpGet: {path: /minio/health/live, port: s3}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /minio/health/live, port: s3}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /minio/health/ready, port: s3}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 50Gi}}
---
apiVersion: v1
kind: Service
metadata:
  name: minio
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: minio}
  ports:
    - {name: s3, port: 9000, targetPort: s3}
