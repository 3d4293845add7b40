// Reads what afdash/web/figures/frames.py writes.

const TYPES = { u1: Uint8Array, u2: Uint16Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };

// `held` maps keys to what earlier answers brought, and gains what this one brings.
export function decode(buffer, held = new Map()) {
  const size = new DataView(buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size)));
  function revive(value) {
    if (value === null || typeof value !== "object") return value;
    if (value.$array) {
      const [type, start, count] = value.$array;
      return new TYPES[type](buffer, 4 + size + start, count);
    }
    if (value.$held) {
      const kept = held.get(value.$held) ?? revive(header.held[value.$held]);
      held.delete(value.$held); // so that the map is in the order of use
      held.set(value.$held, kept);
      return kept;
    }
    for (const key of Object.keys(value)) value[key] = revive(value[key]);
    return value;
  }
  return revive(header.answer);
}
