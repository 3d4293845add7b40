// The ECGI page: its slider sets the range of lambdas, and a click on the atria picks a node.
import { byId, on } from "../../common/dom.js";
import { set, state } from "../../common/state.js";

const setRange = (limits) => set({ with_parameters: { ecgi: { range_rule: "manual", ...limits } }, dragged: true });

on("slid", "#ecgi-range", (_, { detail: [low, high] }) => setRange({ log_lambda_low: low, log_lambda_high: high }));
// A limit that is set among the parameters would count for nothing in an automatic range.
on("slid", '[data-name^="ecgi.log_lambda_"]', () => setRange({}));
on("picked", "#ecgi-atria", (_, { detail: { node } }) => set({ with_options: { node: String(node) } }));

// The shared state is newer than an answer from the server, so a drag is never undone.
on("answered", "[data-result=ecgi]", (_, { detail: { drawn } }) => {
  if (!drawn.limits) return;
  const [min, max] = drawn.limits;
  const { range_rule, log_lambda_low, log_lambda_high } = state.parameters.ecgi ?? {};
  const asked = [log_lambda_low, log_lambda_high].map(Number);
  const onSlider =
    range_rule === "manual" && asked.every((log) => Number.isInteger(4 * log) && log >= min && log <= max);
  byId("ecgi-range").slider.show({ min, max, values: onSlider ? asked : drawn.range });
});
