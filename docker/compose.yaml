# docker compose -f docker/compose.yaml up
# It runs the demo until there is a docker/config/genlock.yaml. The first start prints a password.
name: genlock
services:
  genlock:
    image: genlock
    build:
      context: ..
      dockerfile: docker/Dockerfile
      # args: { DRIVERS: intel-media-va-driver } # or mesa-va-drivers
    restart: unless-stopped
    ports:
      - 8080:8080/tcp # the console, the API and the HTTP streams
      - 8080:8080/udp # WebRTC
      - 8554:8554/tcp # RTSP
    environment:
      TZ: ${TZ:-UTC}
    volumes:
      # The folder and not the file, so that an editor that replaces the file is followed.
      - ./config:/config:ro
      - state:/state
    # For server.hardware on an Intel or AMD GPU. The number is that of `getent group render` on the host.
    # devices: [/dev/dri]
    # group_add: ["105"]
    read_only: true
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]
volumes:
  state:
