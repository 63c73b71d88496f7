apiVersion: v1
kind: Service
metadata:
  name: mailrig-gateway
spec:
  selector: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: gateway}
  ports:
    - {name: http, port: 8025, targetPort: http}
---
apiVersion: v1
kind: Service
metadata:
  name: mailrig-ingest
spec:
  selector: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: ingest}
  ports:
    - {name: smtp, port: 25, targetPort: smtp}
---
# Its name resolves to every pod, ready or not, which is how Prometheus finds them.
apiVersion: v1
kind: Service
metadata:
  name: mailrig-metrics
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: mailrig}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
