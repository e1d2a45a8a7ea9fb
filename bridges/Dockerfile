# Its context is made by writeImageContext() in image.ts. Nothing is run while building, so any machine can build it
# for any architecture.
ARG BASE=node:24-slim
FROM ${BASE}
WORKDIR /app
COPY . .
USER 1000:1000
# Any answer will do: restarting a bridge whose broker or stream is down would only lose its buffer.
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:' + (process.env.WINDROW_HEALTH_PORT ?? 8080))"]
# Messages lie outside the heap until a collection frees them, so a heap that stays small keeps memory level.
CMD ["node", "--max-semi-space-size=4", "--heap-growing-percent=20", "bridge.mjs"]
