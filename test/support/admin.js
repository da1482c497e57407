import kafkajs from 'kafkajs';

/** Runs something with kafkajs's admin client, which shares no connection code with driftgate. */
export async function withAdmin(brokers, use) {
  const admin = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING, retry: { retries: 5 } }).admin();
  try {
    await admin.connect();
    return await use(admin);
  } finally {
    await admin.disconnect();
  }
}
