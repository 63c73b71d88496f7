# The first policy shuts out whatever the others do not allow. The base cannot know where the servers
# are, so it allows them by port.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mailrig
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mailrig}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: metrics}]
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - ports: [{port: 4222}] # NATS
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mailrig-s3
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mailrig}
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [gateway, ingest, sender, cleanup]}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 443}, {port: 9000}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mailrig-gateway
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: gateway}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: http}]
  egress:
    - ports: [{port: 27017}] # MongoDB
    - ports: [{port: 783}] # SpamAssassin
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mailrig-ingest
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: ingest}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: smtp}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mailrig-sender
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: sender}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 25}, {port: 465}, {port: 587}]
---
# Any org can choose a callback's URL, so the network refuses private addresses as the service does.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mailrig-webhooks
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mailrig, app.kubernetes.io/component: webhooks}
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock:
            cidr: 0.0.0.0/0
            except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]
        - ipBlock:
            cidr: 2000::/3
      ports: [{protocol: TCP}]
