# Opens IMAP and POP3: docker compose -f compose.yaml -f deploy/compose/imap.yaml up
services:
  gateway:
    environment:
      MAILRIG_IMAP_PORT: "1143"
      MAILRIG_POP3_PORT: "1110"
    ports: ["127.0.0.1:1143:1143", "127.0.0.1:1110:1110"]
