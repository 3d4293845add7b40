// The shared state as an address, so that a reload or a bookmark restores the view.

// An address that shows ECGI names its inverse method, so that it keeps its meaning. One that names none is order 0.
const IMAGING_PATHS = ["/ecgi", "/playback"];
const ORDER_ZERO = "tikhonov0";

export function fromAddress() {
  const query = new URLSearchParams(location.search);
  const [path, parameters, options] = [location.pathname, {}, {}];
  for (const [key, value] of query) {
    const [group, name] = key.split(".");
    if (!name || group in Object.prototype) continue;
    if (group === "show") options[name] = value;
    else parameters[group] = { ...parameters[group], [name]: value };
  }
  if (parameters.ecgi?.inverse === ORDER_ZERO) delete parameters.ecgi.inverse;
  const start_s = Math.max(Number(query.get("start")) || 0, 0);
  const duration_s = Number(query.get("length")) || null;
  const methods = query.get("methods")?.split(",") ?? null;
  const fresh = history.state?.fresh ?? (path === "/episodes" && !query.has("start") && !query.has("length"));
  return {
    path,
    rec: query.get("rec"),
    lead: query.get("lead"),
    start_s,
    duration_s,
    methods,
    parameters,
    options,
    fresh,
  };
}

export function toAddress({ path, rec, start_s: start, duration_s: length, lead, methods, parameters, options }) {
  const query = new URLSearchParams(Object.entries({ rec, start, length, lead, methods }).filter(([, value]) => value));
  for (const [group, values] of Object.entries({ ...parameters, show: options })) {
    for (const [name, value] of Object.entries(values)) query.set(`${group}.${name}`, value);
  }
  if (IMAGING_PATHS.includes(path) && !query.has("ecgi.inverse")) query.set("ecgi.inverse", ORDER_ZERO);
  return path + (query.size ? `?${query}` : "");
}
