// Shows the view that the address names. Charts are measured, so they are drawn only when visible.

const data = JSON.parse(byId("data").textContent);
const live = document.body.classList.contains("live");
const player = data.replay && new (live ? LivePlayer : Player)(data.replay);
const charts = data.charts ? [setUpCharts(data.charts), setUpTracking(data.charts)] : [];
if (data.sweep) charts.push(setUpSweep(data.sweep));
const draws = {
  results: () => charts.forEach((draw) => draw()),
  replay: () => player?.layOut(),
  scenario: () => live && player.showScenario(),
};

function showView() {
  const views = [...document.querySelectorAll("[data-view]")];
  const current = views.find((view) => `#${view.dataset.view}` === location.hash) ?? views[0];
  for (const view of views) view.hidden = view !== current;
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#${current.dataset.view}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  if (current.dataset.view !== "replay") player?.play(false);
  draws[current.dataset.view]();
}

addEventListener("hashchange", showView);
addEventListener("resize", showView);
showView();
