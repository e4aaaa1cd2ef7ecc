# yaml-language-server: $schema=/usr/share/genlock/genlock.schema.json
# Every setting is in /usr/share/doc/genlock/examples/genlock.yaml. This file is read again when it changes.
# Variables such as ${GATE_PASSWORD} come from /etc/genlock/environment, at the next restart.

server:
  # With 0.0.0.0 other machines can watch, and a login is needed. The first such start prints the
  # admin's password: journalctl -u genlock
  http: 127.0.0.1:8080
  rtsp: 127.0.0.1:8554
  state_dir: /var/lib/genlock

cameras:
  # - id: gate
  #   name: Front gate
  #   url: rtsp://gate.example/main
  #   username: viewer
  #   password: ${GATE_PASSWORD}
