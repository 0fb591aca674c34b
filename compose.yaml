services:
  amea:
    build: .
    restart: unless-stopped
    ports:
      # Reachable from this machine only. Write "5006:5006" for the whole network.
      - "127.0.0.1:5006:5006"
    environment:
      AMEA_PASSWORD: "${AMEA_PASSWORD:?set AMEA_PASSWORD, in the shell or in a .env file}"
    volumes:
      - cache:/data
    # The number of workers and the memory of a job follow these two.
    # cpus: 4
    # mem_limit: 16g
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local

volumes:
  cache:
