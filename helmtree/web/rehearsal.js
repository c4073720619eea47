"use strict";
// A rehearsal: phase against fault, every track on the map, and the spread of time, energy and clearance.

(() => {
  const part = (id) => document.getElementById(id);
  const { name, world, phases, columns, runs, weather, never_ran: neverRan } = JSON.parse(part("findings").textContent);
  const VERDICTS = {
    succeeded: { tone: "success", sign: "✓", words: "succeeded" },
    safe: { tone: "halted", sign: "■", words: "ended safely" },
    unsafe: { tone: "failure", sign: "✕", words: "unsafe" },
  };
  const withVerdict = (some, verdict) => some.filter((run) => run.verdict === verdict);
  const worstFirst = (some) => Object.keys(VERDICTS).reverse().flatMap((verdict) => withVerdict(some, verdict));
  const unsafe = withVerdict(runs, "unsafe");
  const listTitle = element("h2");
  const list = element("div", { className: "scroll facts" });
  const chart = new Chart(world);
  let chosen = null;

  function showHeadline() {
    const tile = (value, label, tone = "") => element("div", { className: `tile ${tone}` }, element("b", {}, value), element("span", {}, label));
    const badge = element("span", { className: `badge ${unsafe.length ? "failure" : "success"}` }, unsafe.length ? "unsafe" : "no unsafe run");
    part("headline").append(
      element("div", { className: "title" },
        element("div", {}, element("h1", {}, name), badge),
        element("div", { className: "soft" }, ["Rehearsal", ...weather].join(" · "))),
      tile(String(runs.length), "runs"),
      ...Object.entries(VERDICTS).map(([verdict, { words }]) =>
        tile(String(withVerdict(runs, verdict).length), words, verdict === "unsafe" && unsafe.length ? "danger" : "")));
  }

  function cell(some, title) {
    if (!some.length) return element("td");
    const { tone, sign, words } = VERDICTS[worstFirst(some)[0].verdict];
    const made = button(sign, `${title}: ${words}`, () => {
      const again = chosen === some;
      for (const other of document.querySelectorAll(".cell")) other.setAttribute("aria-pressed", !again && other === made);
      choose(again ? null : some, title);
    }, `cell ${tone}`);
    return element("td", {}, made);
  }

  function showGrid() {
    const faultless = cell(runs.filter((run) => !run.column), "No fault");
    faultless.colSpan = columns.length;
    const rows = phases.map((phase, index) => element("tr", {}, element("th", { title: phase }, phase),
      ...columns.map((column) => cell(runs.filter((run) => run.phase === index && run.column === column), `${column} in ${phase}`))));
    const keys = Object.values(VERDICTS).map(({ tone, sign, words }) => element("span", { className: `key ${tone}` }, `${sign} ${words}`));
    part("grid").append(
      element("div", { className: "bar" }, element("h2", {}, "Phase against fault"), ...keys),
      element("div", { className: "scroll" }, element("table", {},
        element("tr", {}, element("th"), ...columns.map((column) => element("th", {}, column))),
        ...rows,
        element("tr", {}, element("th", {}, "weather alone"), faultless))));
  }

  function choose(some, title) {
    chosen = some;
    listTitle.textContent = some ? title : "Findings";
    const distinct = [...new Map(worstFirst(some || unsafe).map((run) => [run.command, run])).values()];
    const findings = distinct.map((run) => element("div", { className: `finding ${VERDICTS[run.verdict].tone}` },
      element("b", {}, run.reason),
      element("div", { className: "soft" }, run.conditions, run.simplest && run.simplest !== run.conditions && `; reduced to ${run.simplest}`),
      element("code", {}, run.command)));
    if (!some && !unsafe.length) findings.push(element("p", {}, "No run was unsafe. Choose a cell to see its runs."));
    if (!some && neverRan.length) findings.unshift(element("div", { className: "finding halted" }, element("b", {}, "Never ran: "), neverRan.join(", ")));
    list.replaceChildren(...findings);
    view.redraw();
  }

  function paint(context) {
    chart.paint(context, view);
    view.inMetres(context, (pixel) => {
      for (const run of worstFirst(runs).reverse()) {
        run.path ||= pathOf(Object.values(run.tracks));
        const alpha = chosen ? 0.04 : run.verdict === "unsafe" ? 0.7 : Math.max(0.12, 3 / runs.length);
        strokePath(context, run.path, VERDICTS[run.verdict].tone, 1.3 * pixel, { alpha: Math.min(alpha, 1) });
      }
      for (const run of chosen || []) strokePath(context, run.path, VERDICTS[run.verdict].tone, 2.2 * pixel);
    });
    chart.paintNames(context, view);
    for (const { mishap } of (chosen || runs).filter((run) => run.mishap)) {
      const [x, y] = view.pixel(...mishap);
      strokePath(context, new Path2D(`M${x - 6} ${y - 6}l12 12m0-12l-12 12`), "failure", 2.5);
    }
  }

  function showSpread(key, title, text) {
    const known = runs.filter((run) => run[key] !== null);
    if (!known.length) return;
    const values = known.map((run) => run[key]).sort((a, b) => a - b);
    const [least, most] = [values[0], values.at(-1)];
    const bins = Array.from({ length: 28 }, () => []);
    for (const run of known) bins[Math.min(27, Math.floor((28 * (run[key] - least)) / (most - least || 1)))].push(run);
    const tallest = Math.max(...bins.map((bin) => bin.length));
    const bars = bins.map((bin) => element("div", { title: `${bin.length} runs` }, ...Object.entries(VERDICTS).map(([verdict, { tone }]) => {
      const share = withVerdict(bin, verdict).length / tallest;
      return element("div", { className: tone, style: `height: ${share && Math.max(100 * share, 4)}%` });
    })));
    part("plots").append(element("div", { className: "panel plot" },
      element("div", { className: "bar" }, element("h2", {}, title), `median ${text(values[values.length >> 1])}`),
      element("div", { className: "histogram" }, ...bars),
      element("div", { className: "ends" }, element("span", {}, text(least)), element("span", {}, text(most)))));
  }

  const view = new Viewport(part("map"), paint);
  const points = runs.flatMap((run) => Object.values(run.tracks).flat());
  if (points.length) view.fit(boundsOf(points));
  part("map").append(element("div", { className: "over caption soft", style: "right: 6px; bottom: 6px" }, world.credit));
  part("details").append(element("div", { className: "bar" }, listTitle), list);
  showHeadline();
  showGrid();
  showSpread("mission_s", "Time", durationText);
  showSpread("energy_wh", "Energy", (energy) => `${+energy.toPrecision(3)} Wh`);
  showSpread("least_clearance_m", "Least clearance", lengthText);
  choose(null);
})();
