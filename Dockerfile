FROM node:22-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-slim
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/topologies topologies
RUN ln -s /app/dist/cli/main.js /usr/local/bin/driftgate
# The image's `node` user, by number, so that Kubernetes can check runAsNonRoot.
USER 1000:1000
# For `run --port 9464 --host 0.0.0.0`. There is no HEALTHCHECK here, since the other commands open no port.
EXPOSE 9464
ENTRYPOINT ["driftgate"]
CMD ["--help"]
