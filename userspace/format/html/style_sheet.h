#pragma once

namespace tusk {

inline constexpr const char* style_sheet = R"css(
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --ink: #1b222c; --faint: #5f6b7a; --rule: #e2e6eb;
  --blue: #1f6feb; --amber: #b25e00; --green: #1a7f4b; --violet: #9a48d0;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e1218; --card: #171d26; --ink: #e4e9f0; --faint: #93a0b1; --rule: #29323e;
    --blue: #5ca4ff; --amber: #f0aa47; --green: #52c98a; --violet: #cf95f5;
  }
}
body {
  max-width: 1120px; margin: 0 auto; padding: 20px;
  background: var(--page); color: var(--ink); font: 14px/1.45 system-ui, sans-serif;
}
h1 { margin: 0; font-size: 22px; overflow-wrap: anywhere; }
h2 { margin: 0 auto 0 0; font-size: 15px; color: var(--ink); }
p, small { margin: 4px 0; color: var(--faint); }
small { font-size: 12px; }
header { margin-bottom: 14px; }
.exact { color: var(--green); }
.inexact { color: var(--amber); }
.row { display: flex; flex-wrap: wrap; gap: 0 12px; }
.row > figure { flex: 1 1 400px; }
figure, section, .tile {
  margin: 0 0 12px; padding: 12px 16px;
  background: var(--card); border: 1px solid var(--rule); border-radius: 8px;
}
section { overflow-x: auto; }
.tile { flex: 1 1 130px; color: var(--faint); }
.tile b { display: block; font-size: 20px; color: var(--ink); }
.tile b small { font-weight: normal; }

table { width: 100%; margin: 6px 0; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th { font-size: 12px; font-weight: normal; color: var(--faint); text-align: left; }
th, td { padding: 4px 12px 4px 0; border-bottom: 1px solid var(--rule); }
.number { text-align: right; white-space: nowrap; }
.margin { font-size: 12px; color: var(--amber); white-space: nowrap; }
.flow { min-width: 220px; overflow-wrap: anywhere; }
.flow small { display: block; margin: 0; }
.bar { width: 20%; min-width: 100px; }
.bar svg { height: 14px; }
.bar rect { fill: var(--blue); opacity: .55; }
.bar line { stroke: var(--ink); }

figcaption { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 14px; font-size: 12px; color: var(--faint); }
figcaption i { display: inline-block; width: 14px; margin: 0 5px 3px 0; border-top: 3px solid; }
svg { display: block; width: 100%; overflow: visible; }
text { font-size: 12px; fill: var(--faint); }
polyline { fill: none; stroke: currentColor; stroke-width: 1.5; stroke-linejoin: round; }
polygon { fill: currentColor; opacity: .22; }
circle { fill: currentColor; }
.grid { color: var(--rule); stroke-width: 1; }
.measured { color: var(--blue); }
.peak { color: var(--faint); }
.matched, .pareto { color: var(--amber); }
.geometric { color: var(--violet); }
.pareto, .geometric { stroke-width: 2; stroke-dasharray: 6 4; }
)css";

}  // namespace tusk
