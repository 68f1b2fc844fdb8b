#pragma once

namespace tusk {

inline constexpr const char* style_sheet = R"css(
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --ink: #1b222c; --faint: #5f6b7a; --rule: #e2e6eb;
  --blue: #1f6feb; --amber: #b25e00; --green: #1a7f4b; --violet: #9a48d0;
  --orange: #e08a1e; --pink: #d6457b; --grey: #9aa5b3;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e1218; --card: #171d26; --ink: #e4e9f0; --faint: #93a0b1; --rule: #29323e;
    --blue: #5ca4ff; --amber: #f0aa47; --green: #52c98a; --violet: #cf95f5;
    --orange: #f0aa47; --pink: #f2789f; --grey: #5d6a7b;
  }
}
body {
  max-width: 1120px; margin: 0 auto; padding: 20px;
  background: var(--page); color: var(--ink); font: 14px/1.45 system-ui, sans-serif;
  overflow-wrap: anywhere;
}
h1 { margin: 0; font-size: 22px; }
h2 { margin: 0 auto 0 0; font-size: 15px; color: var(--ink); }
p, small { margin: 4px 0; color: var(--faint); }
small { font-size: 12px; }
header { margin-bottom: 14px; }
.exact { color: var(--green); }
.inexact { color: var(--amber); }
.tiles, .cards { display: grid; gap: 0 12px; }
.tiles { grid-template-columns: repeat(auto-fit, minmax(105px, 1fr)); }
.cards { grid-template-columns: repeat(auto-fit, minmax(min(340px, 100%), 1fr)); }
figure, section, .tile {
  margin: 0 0 12px; padding: 12px 16px;
  background: var(--card); border: 1px solid var(--rule); border-radius: 8px;
}
.tile { color: var(--faint); }
.tile b { display: block; font-size: 20px; color: var(--ink); }
.tile b small { font-weight: normal; }
.spikes p { color: var(--ink); }

table { width: 100%; margin: 6px 0; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th { font-size: 12px; font-weight: normal; color: var(--faint); }
th, td { padding: 4px 0; border-bottom: 1px solid var(--rule); vertical-align: top; }
td small { display: block; margin: 0; }
.number { padding-left: 14px; text-align: right; white-space: nowrap; }
.name { width: 100%; }
.bar { height: 3px; margin-top: 2px; background: var(--blue); opacity: .6; }

figcaption { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 14px; font-size: 12px; color: var(--faint); }
figcaption i { display: inline-block; width: 14px; margin-right: 5px; border-top: 3px solid; vertical-align: middle; }
figcaption .layer, figcaption .peak { border-top-width: 10px; }
.plot { padding: 14px 16px 22px 72px; }
.plot > svg { display: block; width: 100%; height: 170px; }
svg { overflow: visible; }
text { font-size: 12px; fill: var(--faint); }
polyline { fill: none; stroke: currentColor; stroke-width: 1.5; vector-effect: non-scaling-stroke; }
polygon { fill: currentColor; opacity: .22; }
polygon.layer { opacity: .9; }
circle { fill: currentColor; }
.grid { color: var(--rule); stroke-width: 1; }
.measured, .g0 { color: var(--blue); }
.pareto, .g1 { color: var(--orange); }
.g2 { color: var(--green); }
.geometric, .g3 { color: var(--violet); }
.g4 { color: var(--pink); }
.rest { color: var(--grey); }
.peak, polygon.peak { color: var(--faint); opacity: .35; }
.pareto, .geometric { stroke-width: 2; stroke-dasharray: 6 4; }

@media (max-width: 600px) {
  body { padding: 10px; font-size: 13px; }
  figure, section, .tile { padding: 8px 10px; }
  .tile b { font-size: 14px; }
  .tiles { gap: 0 6px; }
  .number { padding-left: 8px; }
  .number small:not(:empty) { min-width: 58px; white-space: normal; overflow-wrap: normal; }
  .wide { display: none; }
}
)css";

}  // namespace tusk
