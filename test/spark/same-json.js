const TOKEN = /"(?:[^"\\]|\\.)*"|[^\s"{}[\],:]+|\S/g;

/**
 * Whether two JSON texts have the same tokens in the same order. Spellings may differ in two places: Java 17 does not
 * always print a float with the fewest digits, and Spark rewrites JSON that is read as STRING, which we keep as it came.
 */
export function sameJson(ours, sparks, schema, inString = false) {
  if (ours === null || sparks === null) return ours === sparks;
  const ourTokens = ours.match(TOKEN) ?? [];
  const sparkTokens = sparks.match(TOKEN) ?? [];
  if (ourTokens.length !== sparkTokens.length) return false;
  return ourTokens.every((token, index) => sameToken(token, sparkTokens[index], schema, inString));
}

function sameToken(ours, sparks, schema, inString) {
  if (ours === sparks) return true;
  if (ours.startsWith('"') && sparks.startsWith('"')) {
    return sameString(JSON.parse(ours), JSON.parse(sparks), schema, inString);
  }
  if (!/^-?\d/.test(ours) || !/^-?\d/.test(sparks)) return false;
  const isFloat = /DOUBLE|FLOAT/i.test(schema) && /[.E]/.test(sparks);
  if (!inString && !isFloat) return false;
  return /FLOAT/i.test(schema) ? Math.fround(ours) === Math.fround(sparks) : Number(ours) === Number(sparks);
}

function sameString(ours, sparks, schema, inString) {
  if (ours === sparks) return true;
  if (inString) return sparks.endsWith('Infinity') && Number(ours) === Number(sparks);
  return /STRING/i.test(schema) && sameJson(ours, sparks, schema, true);
}
