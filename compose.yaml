services:
  localstack:
    # The last image that needs no token.
    image: localstack/localstack:4.14.0
    ports: ["127.0.0.1:4566:4566"]
    # LocalStack runs each function in a container.
    volumes: ["/var/run/docker.sock:/var/run/docker.sock"]
    # So that the functions can reach the test's stand-in lamp.
    extra_hosts: ["host.docker.internal:host-gateway"]
  rabbitmq:
    image: rabbitmq:4
    ports: ["127.0.0.1:5672:5672"]
