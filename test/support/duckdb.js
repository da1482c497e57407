import { DuckDBInstance } from '@duckdb/node-api';

/** Reads an exported folder with DuckDB, as the view `t`. Values come as JSON holds them: a BIGINT is a string. */
export async function queryParquet(folder, sql) {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1', autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  try {
    await connection.run(`CREATE VIEW t AS FROM read_parquet('${folder}/*.parquet', union_by_name = true)`);
    return (await connection.runAndReadAll(sql)).getRowObjectsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
