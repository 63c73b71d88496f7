# Opens IMAP and POP3 on the gateway, inside the cluster. An overlay lists it under `components`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - target: {kind: Deployment, name: mailrig-gateway}
    patch: |
      - {op: add, path: /spec/template/spec/containers/0/env/-, value: {name: MAILRIG_IMAP_PORT, value: "1143"}}
      - {op: add, path: /spec/template/spec/containers/0/env/-, value: {name: MAILRIG_POP3_PORT, value: "1110"}}
      - {op: add, path: /spec/template/spec/containers/0/ports/-, value: {name: imap, containerPort: 1143}}
      - {op: add, path: /spec/template/spec/containers/0/ports/-, value: {name: pop3, containerPort: 1110}}
  - target: {kind: Service, name: mailrig-gateway}
    patch: |
      - {op: add, path: /spec/ports/-, value: {name: imap, port: 143, targetPort: imap}}
      - {op: add, path: /spec/ports/-, value: {name: pop3, port: 110, targetPort: pop3}}
  - target: {kind: NetworkPolicy, name: mailrig-gateway}
    patch: |
      - {op: add, path: /spec/ingress/-, value: {ports: [{port: imap}, {port: pop3}]}}
