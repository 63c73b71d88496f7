apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: mailrig
spec:
  tls:
    - hosts: [mailrig.example.com]
      secretName: mailrig-tls
  rules:
    - host: mailrig.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: mailrig-gateway
                port: {name: http}
