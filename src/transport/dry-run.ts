import { MemorySchemaLog } from '../drift/log.ts';
import type { EngineServices, SchemaRegistry } from '../pipeline/services.ts';

/** Services that read what the real ones do, and keep what would be written to themselves. */
export async function withoutWrites(services: EngineServices): Promise<EngineServices> {
  return {
    ...services,
    schemaLog: new MemorySchemaLog(await services.schemaLog.read()),
    announce: async () => {},
    registry: services.registry && withoutRegistering(services.registry),
  };
}

function withoutRegistering(registry: SchemaRegistry): SchemaRegistry {
  return {
    decoder: (schemaId, subject) => registry.decoder(schemaId, subject),
    publishKey: async () => ({}),
    publish: async (_topic, _format, versions) => ({
      schema: versions[versions.length - 1],
      encode: (bytes, start, end) => ({ bytes, start, end }),
    }),
  };
}
