import fc from 'fast-check';

/** How the input reaches the parser. */
export const cutting = fc.record({
  asFile: fc.boolean(),
  chunkBytes: fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 9, max: 200 }), fc.constant(65536)),
});

export const comparison = fc.record({ ignoreCase: fc.boolean(), trim: fc.boolean() });

export const textOf = (units, maxLength) => fc.array(fc.constantFrom(...units), { maxLength }).map((u) => u.join(''));

/** A list drawn from a few values, so that it has repeats. */
export const repeating = (value, maxLength) =>
  fc.array(value, { minLength: 1, maxLength: 6 }).chain((pool) => fc.array(fc.constantFrom(...pool), { maxLength }));

/** Right for the letters that these tests use. */
export function normalized(text, { ignoreCase, trim }) {
  const trimmed = trim ? text.trim() : text;
  return ignoreCase ? trimmed.toUpperCase() : trimmed;
}
